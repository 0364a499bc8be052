import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { computeReport, countedAlike, prepareReport, reportOptions } from '@tunery/analytics';
import type { MlflowClient } from '@tunery/client';
import type { JobView, ReportResult } from '@tunery/contracts';
import { ResultTable } from '@tunery/datasets';
import { type Handler, logJob } from './handler.ts';

/** Weekly runs with the same value of this tag count the same thing, so their weeks add up. */
const COUNTS_TAG = 'tunery.counts';

/** The counts of the experiment's latest such run. */
async function earlierCounts(
  mlflow: MlflowClient,
  job: JobView,
  kind: string,
): Promise<ResultTable | undefined> {
  const { experimentId } = await mlflow.getRun(job.runId);
  const filter = `tags.\`${COUNTS_TAG}\` = '${kind}' AND attributes.status = 'FINISHED'`;
  for await (const run of mlflow.searchRuns({
    experimentIds: [experimentId],
    filter,
    pageSize: 1,
  })) {
    const stored = await mlflow.downloadArtifact(run.artifactUri, 'counts.parquet');
    return ResultTable.fromParquet(await buffer(stored), `The counts of run ${run.runId}`);
  }
  return undefined;
}

export const analyze: Handler = async (job, resources, call): Promise<ReportResult> => {
  const { report: name, groupBy, ...given } = job.options;
  const report = String(name);
  const { mlflow } = resources.client;
  // Only the report's own options go on: a job may name no file of this machine.
  const options = reportOptions(report, given);
  const { dataset } = await prepareReport(await resources.dataset(job.dataset), report, {
    ...options,
    groupBy: groupBy === undefined ? undefined : String(groupBy),
    ...call,
  });
  const alike = JSON.stringify([
    countedAlike(options),
    dataset.report.columns,
    dataset.has('label'),
  ]);
  const kind = options.weekly ? createHash('sha256').update(alike).digest('hex') : undefined;
  const earlier = kind ? await earlierCounts(mlflow, job, kind) : undefined;
  const started = performance.now();
  const { count, tables, notes } = await computeReport(dataset, report, given, {
    earlier,
    ...call,
  });
  const seconds = (performance.now() - started) / 1000;
  for (const [table, { bytes }] of Object.entries(tables)) {
    await mlflow.uploadArtifact(job.artifactUri, `${table}.parquet`, bytes);
  }
  await logJob(
    resources,
    job,
    { report, groupBy: dataset.report.columns.group, ...options },
    { count, seconds },
  );
  if (kind) await mlflow.logBatch(job.runId, { tags: { [COUNTS_TAG]: kind } });
  const sizes = Object.entries(tables).map(([table, rows]) => [table, rows.count]);
  return { report, count, seconds, tables: Object.fromEntries(sizes), notes };
};
