import { Injectable } from '@nestjs/common';
import { Gauge } from 'prom-client';
import { MonitoringService } from '../../platform/monitoring/monitoring.service.ts';
import { FleetService } from '../queue/fleet.service.ts';

/** The fleet's part of `/metrics`. */
@Injectable()
export class FleetGauges {
  private readonly work = new Gauge({
    name: 'tunery_work',
    help: 'Trials, jobs and deliveries, by state.',
    labelNames: ['state', 'kind'],
    registers: [],
  });
  private readonly queued = new Gauge({
    name: 'tunery_queue_work',
    help: 'Trials and jobs, by queue and state.',
    labelNames: ['queue', 'state'],
    registers: [],
  });
  private readonly takers = new Gauge({
    name: 'tunery_queue_workers',
    help: 'Workers that meet the needs of a queue with work.',
    labelNames: ['queue'],
    registers: [],
  });
  private readonly workers = new Gauge({
    name: 'tunery_workers',
    help: 'Workers that are alive.',
    registers: [],
  });

  constructor(
    private readonly fleet: FleetService,
    monitoring: MonitoringService,
  ) {
    for (const gauge of [this.work, this.queued, this.takers, this.workers])
      monitoring.registry.registerMetric(gauge);
    monitoring.beforeScrape(() => this.collect());
  }

  private async collect(): Promise<void> {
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
  }
}
