import type { TuneryClient } from '@tunery/client';
import {
  codeOf,
  nameSchema,
  parseInput,
  type Placement,
  type RunStudyRequest,
  runStudySchema,
  type StudySettings,
  type StudyView,
  type TuningPlan,
} from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import type { Split } from '@tunery/evaluation';
import { cutData, disposeData, planStudy, type SearchOptions, trialLimit } from '@tunery/search';

export interface ServerStudyOptions extends SearchOptions, Placement {
  /** An existing study of this name is resumed, and options left out keep its values. */
  study: string;
  /** What the data is stored as; by default the study's name. */
  datasetName?: string;
  experiment?: string;
  tags?: Record<string, string>;
  register?: string;
  alias?: string;
  parallelism?: number;
  threads?: number;
  /** Stops the study if its caller goes away. */
  attached?: boolean;
}

export function runRequestOf(options: ServerStudyOptions): RunStudyRequest {
  parseInput(nameSchema, options.study, 'study name');
  const { timeout, patience, parallelism, threads, register, alias, attached } = options;
  const run = {
    trials: trialLimit(options),
    timeout,
    patience,
    parallelism,
    threads,
    register,
    alias,
    attached,
    priority: options.priority,
    needs: options.needs,
    device: options.device,
  };
  return parseInput(runStudySchema, run, 'option');
}

async function resumedPlan(
  data: Dataset,
  options: ServerStudyOptions,
  stored: StudyView,
): Promise<{ plan: TuningPlan; settings: StudySettings }> {
  const old = stored.plan!;
  const { plan, settings } = await planStudy(data, {
    ...options,
    algorithm: options.algorithm ?? old.families.map(({ algorithm }) => algorithm),
    metric: options.metric ?? old.metrics,
    constraints:
      options.constraints ??
      old.constraints.map(({ metric, bound, value }) => metric + bound + value),
    split: options.split ?? (old.split as Split),
    folds: options.folds ?? old.folds,
    sampler: options.sampler ?? stored.settings.sampler,
    racing: options.racing ?? old.racing,
    seed: options.seed ?? stored.settings.seed,
  });
  if (!options.test && !options.testShare) plan.test = old.test;
  if (!options.space && !options.params && !options.warmStart) {
    plan.families = plan.families.map(
      (family) => old.families.find(({ algorithm }) => algorithm === family.algorithm) ?? family,
    );
  }
  return { plan, settings };
}

/** Uploads the data, opens or resumes the study, and has the workers start on it. */
export async function startStudy(
  client: TuneryClient,
  data: Dataset,
  options: ServerStudyOptions,
): Promise<StudyView> {
  const { study: name, datasetName = name, experiment, tags } = options;
  const run = runRequestOf(options);
  const stored = await client.getStudy(name).catch((error: unknown) => {
    if (codeOf(error) !== 'NOT_FOUND') throw error;
  });
  const { plan, settings } = await (stored?.plan
    ? resumedPlan(data, options, stored)
    : planStudy(data, options));
  if (!stored) {
    // Data that cannot be split is refused here, before anything is stored.
    disposeData(await cutData(plan, settings.seed, data, options.test));
    await client.addDataset(datasetName, data);
    if (options.test) await client.addDataset(`${datasetName.slice(0, 195)}-test`, options.test);
  }
  await client.openStudy({ name, experiment, tags, plan, ...settings });
  const hasLimit = options.trials ?? options.timeout ?? options.patience;
  const { trials, timeout, patience } = !hasLimit && stored?.run ? stored.run : run;
  return client.runStudy(name, { ...run, trials, timeout, patience });
}
