import { Injectable } from '@nestjs/common';
import { log } from '@tunery/contracts';
import type { FastifyInstance } from 'fastify';
import { Gauge, Histogram, Registry } from 'prom-client';
import { Fleet } from '../../tuning/queue/fleet.ts';

/** Prometheus metrics, and with `TUNERY_LOG=requests` a JSON line for each request. */
@Injectable()
export class Telemetry {
  private readonly registry = new Registry();
  private readonly requests = new Histogram({
    name: 'tunery_http_request_seconds',
    help: 'Time to answer a request.',
    labelNames: ['method', 'route', 'status'],
    buckets: [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10],
    registers: [this.registry],
  });
  private readonly work = new Gauge({
    name: 'tunery_work',
    help: 'Trials, jobs and deliveries, by state.',
    labelNames: ['state', 'kind'],
    registers: [this.registry],
  });
  private readonly queued = new Gauge({
    name: 'tunery_queue_work',
    help: 'Trials and jobs, by queue and state.',
    labelNames: ['queue', 'state'],
    registers: [this.registry],
  });
  private readonly takers = new Gauge({
    name: 'tunery_queue_workers',
    help: 'Workers that meet the needs of a queue with work.',
    labelNames: ['queue'],
    registers: [this.registry],
  });
  private readonly workers = new Gauge({
    name: 'tunery_workers',
    help: 'Workers that are alive.',
    registers: [this.registry],
  });
  private readonly memory = new Gauge({
    name: 'process_resident_memory_bytes',
    help: 'Memory of this server.',
    registers: [this.registry],
  });

  constructor(private readonly fleet: Fleet) {}

  attach(fastify: FastifyInstance): void {
    const logged = process.env.TUNERY_LOG === 'requests';
    fastify.addHook(
      'onResponse',
      ({ method, routeOptions, ip }, { statusCode: status, elapsedTime: ms }, done) => {
        // The pattern, not the URL, which holds users' names and has no bound on its values.
        const route = routeOptions.url ?? 'none';
        this.requests.observe({ method, route, status }, ms / 1000);
        if (logged) log('info', 'request', { method, route, status, ms: +ms.toFixed(1), ip });
        done();
      },
    );
  }

  async metrics(): Promise<string> {
    const { workers, queue, queues } = await this.fleet.view();
    for (const [key, count] of Object.entries(queue)) {
      const [state = '', kind = ''] = key.split(/(?=[A-Z])/);
      this.work.set({ state, kind: kind.toLowerCase() }, count);
    }
    this.queued.reset();
    this.takers.reset();
    for (const one of queues) {
      this.queued.set({ queue: one.name, state: 'waiting' }, one.waiting);
      this.queued.set({ queue: one.name, state: 'running' }, one.running);
      this.takers.set({ queue: one.name }, one.workers);
    }
    this.workers.set(workers.length);
    this.memory.set(process.memoryUsage.rss());
    return this.registry.metrics();
  }
}
