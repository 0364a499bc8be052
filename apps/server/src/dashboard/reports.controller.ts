import { buffer } from 'node:stream/consumers';
import { Controller, Get, Param, Query } from '@nestjs/common';
import {
  type JobView,
  LimitError,
  NotFoundError,
  type ReportResult,
  type ReportRows,
  type ReportView,
} from '@tunery/contracts';
import type { ResultTable } from '@tunery/datasets';
import { z } from 'zod';
import { storeKeyOf } from '../mlflow/artifacts/paths.ts';
import { Access, READERS } from '../platform/access/policy.ts';
import { Internal } from '../platform/http/internal.ts';
import { ArtifactStore } from '../platform/storage/artifact-store.ts';
import { JobsService } from '../tuning/jobs/jobs.service.ts';

const SCOPES = ['level', 'group', 'store', 'period', 'week'];
const MAX_ROWS = 5000;
const MAX_BYTES = 256 * 2 ** 20;

const jobId = z.uuid();
/** The cell that a row must have, by column; an empty one stands for null. */
const cells = z.record(z.string(), z.string().regex(/^[^\0]*$/));

async function rowsOf(table: ResultTable, wanted: Record<string, string>): Promise<ReportRows> {
  const equals = Object.fromEntries(
    Object.entries(wanted).map(([name, cell]) => [name, cell || null]),
  );
  const rows = await table.select({ equals, limit: MAX_ROWS + 1 });
  return { rows: rows.slice(0, MAX_ROWS), more: rows.length > MAX_ROWS };
}

@Access(READERS)
@Internal()
@Controller('api/v1/dashboard/reports/:job')
export class ReportsController {
  constructor(
    private readonly jobs: JobsService,
    private readonly store: ArtifactStore,
  ) {}

  private async open(id: string, name: string): Promise<[ResultTable, JobView]> {
    const job = await this.jobs.get(id);
    const made = job.kind === 'analyze' && job.state === 'complete';
    if (!made || !Object.hasOwn((job.result as ReportResult).tables, name))
      throw new NotFoundError(`This job has made no table "${name}".`);
    const { size, stream } = await this.store.get(`${storeKeyOf(job.artifactUri)}/${name}.parquet`);
    if (size > MAX_BYTES) {
      stream.destroy();
      throw new LimitError(
        'This table is too large to show. Download it from its run, or narrow the report.',
      );
    }
    const { ResultTable } = await import('@tunery/datasets');
    return [await ResultTable.fromParquet(await buffer(stream), name), job];
  }

  @Get()
  async view(@Param('job', { schema: jobId }) id: string): Promise<ReportView> {
    const [table, { result, runId }] = await this.open(id, 'results');
    return { ...(result as ReportResult), runId, scopes: await table.distinct(SCOPES, MAX_ROWS) };
  }

  @Get('tables/:name')
  async rows(
    @Param('job', { schema: jobId }) id: string,
    @Param('name') name: string,
    @Query({ schema: cells }) wanted: Record<string, string>,
  ): Promise<ReportRows> {
    return rowsOf((await this.open(id, name))[0], wanted);
  }

  /** With the report's own thresholds. */
  @Get('rollup')
  async rollup(
    @Param('job', { schema: jobId }) id: string,
    @Query({ schema: cells }) { from, to, ...wanted }: Record<string, string>,
  ): Promise<ReportRows> {
    const [counts, { options }] = await this.open(id, 'counts');
    const { rollUp, ROLLUP_OPTIONS } = await import('@tunery/analytics');
    const thresholds = Object.entries(options).filter(([name]) => name in ROLLUP_OPTIONS);
    const { tables } = await rollUp(counts, { ...Object.fromEntries(thresholds), from, to });
    return rowsOf(tables.results, wanted);
  }
}
