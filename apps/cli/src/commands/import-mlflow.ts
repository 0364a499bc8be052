import { importMlflow, type ImportReport, mlflowTransport } from '@tunery/client';
import { codeOf, messageOf, TuneryError } from '@tunery/contracts';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { each, withExample } from '../flags.ts';
import { counted } from '../terminal/format.ts';

const RESUME = 'Run the same command again to copy the rest.';

interface Flags {
  experiment?: string[];
  artifacts: boolean;
}

function summary(report: ImportReport): string[] {
  const unchanged =
    report.unchangedRuns > 0 ? ` (${counted(report.unchangedRuns, 'run')} already here)` : '';
  return [
    `Copied ${counted(report.experiments, 'experiment')} with ${counted(report.runs, 'run')}${unchanged} and ${counted(report.points, 'metric point')},`,
    `${counted(report.loggedModels, 'logged model')}, ${counted(report.registeredModels, 'registered model')} with ${counted(report.versions, 'version')},`,
    `and ${counted(report.files, 'file')} (${(report.bytes / 1e6).toFixed(1)} MB).`,
  ];
}

async function run(context: Context, flags: Flags, url: string): Promise<void> {
  const source = mlflowTransport(url);
  const { transport } = await context.client();
  let started = false;
  const report = await importMlflow(source, transport, {
    experiments: flags.experiment,
    artifacts: flags.artifacts,
    signal: context.call.signal,
    onProgress(step) {
      started = true;
      context.progress.show(step);
    },
  }).catch((error: unknown) => {
    const code = codeOf(error);
    if (!started || (code !== 'CANCELLED' && code !== 'UNAVAILABLE')) throw error;
    throw new TuneryError(code, `${messageOf(error)} ${RESUME}`);
  });
  for (const line of [...report.warnings, ...report.failures]) context.note(line);
  context.print(report, () => summary(report));
  if (report.failures.length > 0) {
    throw new TuneryError(
      'INTERNAL',
      `${counted(report.failures.length, 'thing')} could not be copied. ${RESUME}`,
    );
  }
}

export function define(program: Command): void {
  const command = program
    .command('import-mlflow')
    .description('Copy experiments, runs, artifacts and models from a running MLflow server')
    .argument('<url>', 'The MLflow server; credentials come from the MLFLOW_TRACKING_* variables')
    .option(
      '--experiment <name>',
      'Copy only this one, and the versions made from it (repeatable)',
      each,
    )
    .option('--no-artifacts', 'Leave the files behind');
  withExample(command, 'import-mlflow http://mlflow.internal:5000').action(action(run));
}
