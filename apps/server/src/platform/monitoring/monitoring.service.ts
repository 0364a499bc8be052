import { Injectable } from '@nestjs/common';
import { type FileCheck, log, messageOf, UnavailableError } from '@tunery/contracts';
import type { FastifyInstance } from 'fastify';
import { Gauge, Histogram, Registry } from 'prom-client';
import { FALLBACK_ROUTE } from '../http/fallback.controller.ts';
import { HttpError } from '../http/http-error.ts';
import { Settings } from '../settings.ts';
import { ArtifactStore } from '../storage/artifact-store.ts';
import { isSound } from '../storage/digests.ts';
import { findFullDisk } from '../storage/full-disk.ts';
import { MonitoringRepository } from './monitoring.repository.ts';

/** Readiness, Prometheus metrics, and with `TUNERY_LOG=requests` a JSON line for each request. */
@Injectable()
export class MonitoringService {
  readonly registry = new Registry();
  private checking: Promise<FileCheck> | undefined;
  private readonly conditions: (() => Promise<void>)[] = [];
  private readonly collectors: (() => Promise<void>)[] = [];
  private readonly requests = new Histogram({
    name: 'tunery_http_request_seconds',
    help: 'Time to answer a request.',
    labelNames: ['method', 'route', 'status'],
    buckets: [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10],
    registers: [this.registry],
  });
  private readonly memory = new Gauge({
    name: 'process_resident_memory_bytes',
    help: 'Memory of this server.',
    registers: [this.registry],
  });

  constructor(
    private readonly repository: MonitoringRepository,
    private readonly store: ArtifactStore,
    private readonly settings: Settings,
  ) {}

  /** Lets a feature keep the server from being ready, by throwing why. */
  addCondition(check: () => Promise<void>): void {
    this.conditions.push(check);
  }

  /** Lets a feature bring its own metrics in `registry` up to date before each scrape. */
  beforeScrape(collect: () => Promise<void>): void {
    this.collectors.push(collect);
  }

  /** A hook, since an interceptor sees neither the requests that a guard refuses nor the time to send. */
  timeRequests(fastify: FastifyInstance): void {
    const logged = process.env.TUNERY_LOG === 'requests';
    fastify.addHook(
      'onResponse',
      ({ method, routeOptions, ip }, { statusCode: status, elapsedTime: ms }, done) => {
        // The pattern, not the URL, which holds users' names and has no bound on its values.
        const { url = FALLBACK_ROUTE } = routeOptions;
        const route = url === FALLBACK_ROUTE ? 'none' : url;
        this.requests.observe({ method, route, status }, ms / 1000);
        if (logged) log('info', 'request', { method, route, status, ms: +ms.toFixed(1), ip });
        done();
      },
    );
  }

  async checkReady(): Promise<void> {
    // A replica stores nothing.
    const full = !this.settings.only && findFullDisk(this.settings.folders);
    if (full) throw new HttpError(503, 'LIMIT', 'TEMPORARILY_UNAVAILABLE', full.message);
    await this.repository.ping();
    await this.store.size('ready').catch((error: unknown) => {
      throw new UnavailableError(`Cannot reach the artifact store: ${messageOf(error)}`);
    });
    for (const check of this.conditions) await check();
  }

  /** Reads every file that has a digest, and gives the keys of the damaged. Callers at one time share a pass. */
  checkFiles(): Promise<FileCheck> {
    const pass = async (): Promise<FileCheck> => {
      const files = await this.repository.recordedFiles();
      const failed: string[] = [];
      for (const file of files) if (!(await isSound(this.store, file))) failed.push(file.key);
      return { checked: files.length, damaged: failed };
    };
    return (this.checking ??= pass().finally(() => (this.checking = undefined)));
  }

  async metrics(): Promise<string> {
    for (const collect of this.collectors) await collect();
    this.memory.set(process.memoryUsage.rss());
    return this.registry.metrics();
  }
}
