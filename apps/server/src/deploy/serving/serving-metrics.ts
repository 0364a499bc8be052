import { Injectable } from '@nestjs/common';
import type { ModelActivity } from '@tunery/contracts';
import { Counter, Histogram } from 'prom-client';
import { MonitoringService } from '../../platform/monitoring/monitoring.service.ts';
import type { Version } from './questions.ts';

/** Each version's requests, latency and fallbacks, for `/metrics`. */
@Injectable()
export class ServingMetrics {
  private readonly seconds: Histogram;
  private readonly fallbacks: Counter;
  private readonly errors: Counter;

  constructor({ registry }: MonitoringService) {
    const shared = { labelNames: ['model', 'version'], registers: [registry] };
    this.seconds = new Histogram({
      name: 'tunery_model_request_seconds',
      help: 'Time for a version to answer a request.',
      buckets: [0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5],
      ...shared,
    });
    this.fallbacks = new Counter({
      name: 'tunery_model_fallbacks_total',
      help: 'Requests that a version answered with popular items alone.',
      ...shared,
    });
    this.errors = new Counter({
      name: 'tunery_model_errors_total',
      help: 'Requests that a version refused or failed.',
      ...shared,
    });
  }

  answered({ name: model, version }: Version, started: number, fallback: boolean): void {
    this.seconds.observe({ model, version }, (performance.now() - started) / 1000);
    // Adding 0 makes the series, so that a share can be computed from the first request on.
    this.fallbacks.inc({ model, version }, fallback ? 1 : 0);
  }

  async trafficOf(model: string): Promise<ModelActivity['traffic']> {
    const traffic: ModelActivity['traffic'] = {};
    const of = ({ version = '' }: { version?: string | number }) =>
      (traffic[version] ??= { requests: 0, fallbacks: 0, seconds: 0 });
    for (const { labels, value, metricName } of (await this.seconds.get()).values) {
      if (labels.model !== model) continue;
      if (metricName?.endsWith('_count')) of(labels).requests = value;
      if (metricName?.endsWith('_sum')) of(labels).seconds = value;
    }
    for (const { labels, value } of (await this.fallbacks.get()).values)
      if (labels.model === model) of(labels).fallbacks = value;
    return traffic;
  }

  failed({ name: model, version }: Version): void {
    this.errors.inc({ model, version });
  }
}
