import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { Injectable, StreamableFile } from '@nestjs/common';
import {
  ConflictError,
  InputError,
  type JobView,
  NotFoundError,
  type ReportResult,
} from '@tunery/contracts';
import { z } from 'zod';
import { keyUnder } from '../../mlflow/artifacts/paths.ts';
import { HelpersService } from '../../platform/helpers/helpers.service.ts';
import { Settings } from '../../platform/settings.ts';
import { withDraftFolder } from '../../platform/storage/leftovers.ts';
import { JobsService } from './jobs.service.ts';
import resultsTask from './results.task.ts';

const TYPES = {
  json: 'application/json',
  jsonl: 'application/jsonl',
  csv: 'text/csv; charset=utf-8',
  parquet: 'application/vnd.apache.parquet',
};

export const resultsQuery = z.strictObject({
  format: z.enum(['json', 'jsonl', 'csv', 'parquet']).default('json'),
  /** Of a report that has several. */
  table: z.string().default('results'),
});

/** The artifacts that hold the table. */
function pathsOf({ kind, result }: JobView, table: string): string[] {
  if (!['mine', 'analyze', 'recommend'].includes(kind))
    throw new InputError(
      `A job of kind "${kind}" makes no table. Its "result" holds all that it found.`,
    );
  const tables = kind === 'analyze' ? Object.keys((result as ReportResult).tables) : ['results'];
  if (!tables.includes(table))
    throw new NotFoundError(`This job has no table "${table}". It has: ${tables.join(', ')}.`);
  if (kind === 'recommend') return (result as { artifacts: string[] }).artifacts;
  return [kind === 'mine' ? 'results.patterns' : `${table}.parquet`];
}

/** A finished job's patterns, report or lists, as a file that any language reads. */
@Injectable()
export class JobResults {
  constructor(
    private readonly jobs: JobsService,
    private readonly helpers: HelpersService,
    private readonly settings: Settings,
  ) {}

  async download(
    id: string,
    { format, table }: z.output<typeof resultsQuery>,
    signal: AbortSignal,
  ): Promise<StreamableFile> {
    const job = await this.jobs.get(id);
    if (job.state !== 'complete')
      throw new ConflictError(`The job has no results: its state is "${job.state}".`);
    const keys = pathsOf(job, table).map((path) => keyUnder(job.artifactUri, path));
    return withDraftFolder(async (folder) => {
      const file = join(folder, `results.${format}`);
      const asked = { artifacts: this.settings.artifacts, kind: job.kind, keys, file };
      await this.helpers.run('results', resultsTask, asked, { signal });
      // An open file outlasts its folder.
      const handle = await open(file);
      const disposition = `attachment; filename=results.${format}`;
      return new StreamableFile(handle.createReadStream(), {
        type: TYPES[format],
        disposition,
        length: (await handle.stat()).size,
      });
    });
  }
}
