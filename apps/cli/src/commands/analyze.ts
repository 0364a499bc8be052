import { buffer } from 'node:stream/consumers';
import {
  analyze,
  getReport,
  LOOKUPS,
  prepareReport,
  type Report,
  type ReportKind,
  REPORTS,
  rollUp,
  ROLLUP_OPTIONS,
} from '@tunery/analytics';
import type { TuneryClient } from '@tunery/client';
import { InputError, type ReportResult } from '@tunery/contracts';
import { flagOf, readConfig, ResultTable, tableKind, withoutSecrets } from '@tunery/datasets';
import { type Command, Option } from 'commander';
import type { z } from 'zod';
import { action, type Context } from '../context.ts';
import { wholeNumber, withComputeFlags, withExample } from '../flags.ts';
import { type ReadFlags, readOptionsOf, tellReading, withReadFlags } from '../input.ts';
import { optionFor } from '../schema-flags.ts';
import { fetchStored } from '../stored-dataset.ts';
import { counted } from '../terminal/format.ts';
import { printResults, SHOWN_ROWS } from '../terminal/results.ts';
import { tableText } from '../terminal/tables.ts';
import { isTracked, runTracked, type TrackFlags, withTrackFlags } from '../tracked-job.ts';

interface Flags extends ReadFlags, TrackFlags {
  limit?: number;
  out?: string;
  show?: string;
  counts?: string;
  overrides?: string;
}
type Found = Pick<Report, 'tables' | 'notes' | 'reading'> & { runId?: string };

const SCOPES = ['level', 'group', 'store', 'period', 'week'];
const EXAMPLES: Record<ReportKind, string> = {
  pairs: '--store store --min-count 5 --top 3',
  affinity: '--level category --min-lift 1 --out rules.csv',
  baseline: '--promotion promotion',
  rfm: '--tiles 5 --out segments.csv',
  saturation: '--level category --show deciles',
  substitutes: '--within category',
};

/** The flags among `names`, with the file of overrides read. */
async function optionsOf(flags: Flags, names: string[]): Promise<object> {
  const overrides = flags.overrides && (await readConfig(flags.overrides));
  return Object.fromEntries(
    Object.entries({ ...flags, overrides }).filter(([name]) => names.includes(name)),
  );
}

async function download(
  client: TuneryClient,
  artifactUri: string,
  name: string,
): Promise<ResultTable> {
  const artifact = `${name}.parquet`;
  const bytes = await buffer(await client.mlflow.downloadArtifact(artifactUri, artifact));
  return ResultTable.fromParquet(bytes, artifact);
}

async function compute(
  context: Context,
  flags: Flags,
  kind: ReportKind,
  file: string,
): Promise<Found> {
  const names = [...Object.keys({ ...getReport(kind).options, ...LOOKUPS }), 'groupBy', 'counts'];
  const given = { ...readOptionsOf(flags), ...(await optionsOf(flags, names)), ...context.call };
  const source = (await fetchStored(context, file)) ?? file;
  if (!isTracked(flags)) return analyze(source, kind, given);
  if (flags.counts)
    throw new InputError('A tracked run keeps its own counts: use --weekly, not --counts.');
  const { dataset, options, notes } = await prepareReport(source, kind, given);
  tellReading(context, dataset);
  for (const line of notes) context.note(line);
  const order = { kind: 'analyze', file, dataset, options: { report: kind, ...options } };
  const { client, job, result } = await runTracked<ReportResult>(context, flags, order);
  const tables: Record<string, ResultTable> = {};
  for (const name of Object.keys(result.tables))
    tables[name] = await download(client, job.artifactUri, name);
  return { tables: tables as Found['tables'], notes: result.notes, runId: job.runId };
}

async function present(
  context: Context,
  { limit, out, show = 'results' }: Flags,
  kind: string,
  shown: string[],
  find: () => Promise<Found>,
): Promise<void> {
  if (out !== undefined) tableKind(out);
  const started = performance.now();
  const { tables, notes, reading, runId } = await find();
  if (reading) context.understood(reading);
  const seconds = (performance.now() - started) / 1000;
  for (const line of notes) context.note(line);
  const rows = tables[show];
  if (!rows) throw new InputError(`--show ${show} needs --weekly.`);
  if (out !== undefined) await rows.save(out, context.call);
  const [{ count }, written] = [rows, out && withoutSecrets(out)];
  if (context.json) {
    const summary = await tables.summary?.toArray();
    const facts = { report: kind, count, seconds, runId, written, notes, summary };
    return printResults(context, facts, (print) => rows.eachPage(print, { limit }, context.call));
  }
  const most = limit ?? SHOWN_ROWS;
  const lines = await tableText(
    context,
    rows,
    most,
    show === 'results' ? [...SCOPES, ...shown] : undefined,
  );
  const more = most > 0 && most < count ? ` Showing ${most}; --limit and --out give more.` : '';
  context.print({}, () => [
    ...lines,
    `${counted(count, 'row')}.${more}`,
    ...(written ? [`Wrote ${written}.`] : []),
  ]);
}

function rollup(context: Context, flags: Flags, counts: string): Promise<void> {
  return present(
    context,
    flags,
    'rollup',
    [...REPORTS.affinity.shown, 'weeksCounted'],
    async () => {
      const options = { ...(await optionsOf(flags, Object.keys(ROLLUP_OPTIONS))), ...context.call };
      const [, runId] = /^runs:\/(\w+)$/.exec(counts) ?? [];
      if (!runId) return rollUp(counts, options);
      const client = await context.client();
      const { artifactUri, tags } = await client.mlflow.getRun(runId);
      if (!tags['tunery.counts'])
        throw new InputError(`Run ${runId} is not a weekly affinity report.`);
      return rollUp(await download(client, artifactUri, 'counts'), options);
    },
  );
}

function withOptions(command: Command, shape: z.ZodRawShape): Command {
  for (const [name, schema] of Object.entries(shape as Record<string, z.ZodOptional>)) {
    if (name === 'overrides') command.option('--overrides <file>', schema.description);
    else if (name !== 'calendar') command.addOption(optionFor(name, schema));
  }
  return withComputeFlags(command)
    .option(
      '-n, --limit <n>',
      'How many rows to print (default: 20; all with --json)',
      wholeNumber(0),
    )
    .option('--out <target>', 'A .csv, .parquet, .json or .jsonl file, or postgres://…?table=NAME');
}

export function define(program: Command): void {
  const parent = withExample(
    program
      .command('analyze')
      .description('Retail reports: pairs, affinity, baselines, RFM and more'),
    `analyze pairs orders.csv ${EXAMPLES.pairs}`,
  );
  for (const kind of Object.keys(REPORTS) as ReportKind[]) {
    const { summary, options, tables, shown } = getReport(kind);
    const command = parent.command(kind).description(summary);
    withOptions(command.argument('<file>', 'A file, or the name of a stored dataset'), options);
    if (tables.length > 0) {
      command.addOption(
        new Option('--show <table>', 'The table to print and write').choices([
          'results',
          ...tables,
        ]),
      );
    }
    if ('weekly' in options)
      command.option('--counts <file>', 'Keep weekly counts in this .parquet file, and add to it');
    for (const [name, description] of Object.entries(LOOKUPS)) {
      if (name === 'promotions' && !('calendar' in options)) continue;
      command.addOption(new Option(`${flagOf(name)} <file>`, description).helpGroup('Lookups:'));
    }
    withExample(
      withReadFlags(withTrackFlags(command)),
      `analyze ${kind} orders.csv ${EXAMPLES[kind]}`,
    ).action(
      action((context, flags: Flags, file: string) =>
        present(context, flags, kind, shown, () => compute(context, flags, kind, file)),
      ),
    );
  }
  const adding = parent
    .command('rollup')
    .description('Add up the counts of weekly affinity reports, without mining again')
    .argument('<counts>', 'The file that --counts named, or runs:/RUN_ID');
  withExample(
    withOptions(adding, ROLLUP_OPTIONS),
    'analyze rollup weeks.parquet --from 2024-11-04',
  ).action(action(rollup));
}
