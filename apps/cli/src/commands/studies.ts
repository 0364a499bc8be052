import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { InputError, TuneryError, verdictWords } from '@tunery/contracts';
import { loadDataset, writeWhole } from '@tunery/datasets';
import { candidateOf, cutData, evidenceOf, reportPage, rescore } from '@tunery/search';
import { parameterImportance } from '@tunery/tuning';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { finishStudy, printFinished } from '../finish-study.ts';
import { duration, wholeNumber, withExample } from '../flags.ts';
import { watchDeliveries } from '../follow-deliveries.ts';
import { moment, score, table } from '../terminal/format.ts';
import { changedSettings, describeCounts, describeResult } from '../terminal/study-report.ts';

async function list(context: Context): Promise<void> {
  const studies = await (await context.client()).listStudies();
  const rows = studies.map(({ name, state, counts, best, plan, createdAt }) => [
    name,
    state,
    counts.complete + counts.pruned + counts.failed,
    plan?.metrics[0],
    score(best?.value),
    moment(createdAt),
  ]);
  context.print({ studies }, () =>
    table(['name', 'state', 'trials', 'metric', 'best', 'started (UTC)'], rows),
  );
}

async function show(context: Context, _flags: object, name: string): Promise<void> {
  const client = await context.client();
  const study = await client.getStudy(name);
  const trials = await client.getTrials(name);
  const importance = parameterImportance(trials, study.settings.directions);
  const rows = trials.map(({ number, state, values, params, reason }) => [
    number,
    state,
    values?.map(score).join(' '),
    changedSettings({ algorithm: study.plan ? String(params.algorithm) : '', params }),
    reason,
  ]);
  context.print({ ...study, trials, importance }, () => [
    table(['trial', 'state', 'value', 'settings', 'note'], rows),
    '',
    table(
      ['parameter', 'importance'],
      Object.entries(importance).map(([key, share]) => [key, `${Math.round(100 * share)}%`]),
    ),
    '',
    ...(study.state === 'complete' && study.result
      ? describeResult(name, study.result)
      : [
          `Study ${name} is ${study.state}, with ${describeCounts(study.counts)}. ${study.error?.message ?? ''}`,
        ]),
  ]);
}

async function resume(
  context: Context,
  limits: { trials?: number; timeout?: number },
  name: string,
): Promise<void> {
  const client = await context.client(1);
  const { run } = await client.getStudy(name);
  const { trials, timeout } = (limits.trials ?? limits.timeout) ? limits : (run ?? {});
  const delivered = await watchDeliveries(context, client, run?.register);
  const resumed = await client.runStudy(name, { ...run, trials, timeout, attached: true });
  printFinished(context, resumed, await finishStudy(context, client, resumed, delivered));
}

async function stop(context: Context, _flags: object, name: string): Promise<void> {
  const study = await (await context.client()).stopStudy(name);
  context.print(
    study,
    () => `Study ${name} is ${study.state}, with ${describeCounts(study.counts)}.`,
  );
}

async function remove(context: Context, _flags: object, name: string): Promise<void> {
  await (await context.client()).deleteStudy(name);
  context.print(
    { deleted: name },
    () => `Deleted the study ${name}. Its runs and model versions are kept.`,
  );
}

async function report(context: Context, { out }: { out?: string }, name: string): Promise<void> {
  const client = await context.client();
  const { plan, settings, result } = await client.getStudy(name);
  if (!plan || !result)
    throw new InputError(`The study ${name} has no tested winner, so there is nothing to report.`);
  const trial = (await client.getTrials(name)).find(({ number }) => number === result.best.trial);
  const fetch = (hash: string) => loadDataset(client.streamDataset(hash));
  const test = typeof plan.test === 'string' ? await fetch(plan.test) : undefined;
  const study = { plan, seed: settings.seed, result, trial };
  const evidence = await evidenceOf(study, await fetch(plan.dataset), test, context.call);
  const path = resolve(out ?? `${name.replace(/[^\p{L}\p{N}_-]+/gu, '-')}.html`);
  await writeWhole(path, (draft) => writeFile(draft, reportPage(name, result, evidence)));
  const { headline } = verdictWords(name, result);
  context.print({ path, headline, ...evidence }, () => [
    headline,
    `Wrote ${path}. It shows the IDs and histories of ${evidence.examples.length} users.`,
  ]);
}

/** Above f32 rounding on another processor, and below any real difference. */
const TOLERANCE = 1e-3;

async function reproduce(context: Context, flags: { trial?: number }, name: string): Promise<void> {
  const client = await context.client();
  const {
    plan,
    settings: { seed },
    best,
    result,
  } = await client.getStudy(name);
  if (!plan)
    throw new InputError(
      `The trials of "${name}" ran in your own script, so Tunery cannot run them again.`,
    );
  const number = flags.trial ?? result?.best.trial ?? best?.trial;
  const trial = (await client.getTrials(name)).find((one) => one.number === number);
  if (trial?.state !== 'complete')
    throw new InputError(
      `Choose a complete trial with --trial; \`tunery studies show ${name}\` lists them.`,
    );

  const fetch = async (hash: string) => loadDataset(client.streamDataset(hash));
  const test = typeof plan.test === 'string' ? await fetch(plan.test) : undefined;
  const { visible } = await cutData(plan, seed, await fetch(plan.dataset), test, context.call);
  const candidate = candidateOf(plan, trial);
  const recorded = candidate.score;
  const reproduced = await rescore(plan, seed, visible, candidate, context.call);
  const matches = Math.abs(reproduced - recorded) <= TOLERANCE * Math.abs(recorded);
  const metric = plan.metrics[0];
  context.print(
    { study: name, trial: number, metric, recorded, reproduced, matches },
    () => `Trial ${number}: ${metric} was ${recorded}, and is ${reproduced} from scratch.`,
  );
  if (!matches)
    throw new TuneryError(
      'INTERNAL',
      'The scores differ. Models trained by SGD repeat exactly only with --threads 1.',
    );
}

export function define(program: Command): void {
  const studies = withExample(
    program.command('studies').description('Manage studies'),
    'studies show films',
  );
  const verb = (name: string, description: string, more = ''): Command =>
    withExample(
      studies.command(name).description(description).argument('<name>'),
      `studies ${name} films${more}`,
    );
  withExample(
    studies.command('list').description('List them, newest first'),
    'studies list',
  ).action(action(list));
  verb('show', 'Show the trials, what mattered, and the result').action(action(show));
  verb('report', 'Write the verdict and its evidence as one HTML file')
    .option('-o, --out <file>', 'Default: NAME.html')
    .option('--threads <n>', 'Threads to use (default: all cores)', wholeNumber(1, 1024))
    .action(action(report));
  verb('resume', 'Go on with a study, on its stored data', ' --trials 100')
    .option('--trials <n>', 'Trials it should hold in all', wholeNumber(1))
    .option('--timeout <time>', 'Further time to give it', duration)
    .action(action(resume));
  verb('stop', 'Stop a study, keeping its finished trials').action(action(stop));
  verb('reproduce', "Compute a trial's score again from scratch")
    .option('--trial <n>', 'Which one (default: the winner)', wholeNumber(0))
    .option('--threads <n>', 'Threads to use (default: all cores)', wholeNumber(1, 1024))
    .action(action(reproduce));
  verb('delete', 'Delete a study, keeping its runs and models').action(action(remove));
}
