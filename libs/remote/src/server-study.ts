import type { TuneryClient } from '@tunery/client';
import {
  codeOf,
  nameSchema,
  type FLEET_OPTIONS,
  optionsIn,
  type OptionsOf,
  parseInput,
  PLAN_OPTIONS,
  PROTOCOL_OPTIONS,
  type PUBLISH_OPTIONS,
  type Placement,
  type RunStudyRequest,
  runStudySchema,
  type StudyView,
} from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import {
  cutData,
  disposeData,
  planStudy,
  protocolOf,
  type SearchOptions,
  trialLimit,
} from '@tunery/search';

export interface ServerStudyOptions
  extends SearchOptions, Placement, OptionsOf<typeof FLEET_OPTIONS & typeof PUBLISH_OPTIONS> {
  /** An existing study of this name is resumed, and options left out keep its values. */
  study: string;
  /** What the data is stored as; by default the study's name. */
  datasetName?: string;
  experiment?: string;
  tags?: Record<string, string>;
  threads?: number;
  /** Stops the study if its caller goes away. */
  attached?: boolean;
  /** When the timeout began, on `performance.now()`'s clock. By default, now. */
  startedAt?: number;
  onWarning?: (message: string) => void;
}

/** On such data a check that goes through every row costs more than it can save. */
export const isLarge = ({ rows }: Dataset): boolean => rows > 2e6;

export function runRequestOf(options: ServerStudyOptions): RunStudyRequest {
  parseInput(nameSchema, options.study, 'study name');
  const run = { ...optionsIn(options, runStudySchema.shape), trials: trialLimit(options) };
  return parseInput(runStudySchema, run, 'option');
}

async function resumedPlan(
  data: Dataset,
  options: ServerStudyOptions,
  stored: StudyView,
): ReturnType<typeof planStudy> {
  const old = stored.plan!;
  const protocol = protocolOf(old);
  const asked = optionsIn(options, PROTOCOL_OPTIONS);
  // Another protocol is planned afresh, for the server to refuse with the difference.
  const same = Object.entries(asked).every(
    ([name, value]) => protocol[name as keyof typeof asked] === value,
  );
  const { plan, ...rest } = await planStudy(
    data,
    {
      ...options,
      ...optionsIn(old, PLAN_OPTIONS),
      ...optionsIn(options, PLAN_OPTIONS),
      algorithm: options.algorithm ?? old.families.map(({ algorithm }) => algorithm),
      metric: options.metric ?? old.metrics,
      constraints:
        options.constraints ??
        old.constraints.map(({ metric, bound, value }) => metric + bound + value),
      sampler: options.sampler ?? stored.settings.sampler,
      seed: options.seed ?? stored.settings.seed,
    },
    same ? protocol : undefined,
  );
  if (same) Object.assign(plan, { protocol: old.protocol, time: old.time });
  if (!options.algorithm) plan.auto = old.auto;
  if (!options.test && !options.testShare) plan.test = old.test;
  if (!options.space && !options.params && !options.warmStart) {
    plan.families = plan.families.map(
      (family) => old.families.find(({ algorithm }) => algorithm === family.algorithm) ?? family,
    );
  }
  return { plan, ...rest };
}

/** The plan of a new study, or of the stored one of that name under its own protocol. */
export function planFor(
  data: Dataset,
  options: ServerStudyOptions,
  stored: StudyView | undefined,
): ReturnType<typeof planStudy> {
  return stored?.plan ? resumedPlan(data, options, stored) : planStudy(data, options);
}

/** Uploads the data, opens or resumes the study, and has the workers start on it. */
export async function startStudy(
  client: TuneryClient,
  data: Dataset,
  options: ServerStudyOptions,
): Promise<StudyView> {
  const {
    study: name,
    datasetName = name,
    experiment,
    tags,
    startedAt = performance.now(),
  } = options;
  const run = runRequestOf(options);
  const stored = await client.getStudy(name).catch((error: unknown) => {
    if (codeOf(error) !== 'NOT_FOUND') throw error;
  });
  const { plan, settings, warning } = await planFor(data, options, stored ?? undefined);
  if (warning) options.onWarning?.(warning);
  if (!stored) {
    // Data that cannot be split is refused here, before anything is stored.
    if (!isLarge(data)) disposeData(await cutData(plan, settings.seed, data, options.test));
    await client.addDataset(datasetName, data);
    if (options.test) await client.addDataset(`${datasetName.slice(0, 195)}-test`, options.test);
  }
  await client.openStudy({ name, experiment, tags, plan, ...settings });
  const hasLimit = options.trials ?? options.timeout ?? options.patience;
  const { trials, timeout, patience } = !hasLimit && stored?.run ? stored.run : run;
  const spent = timeout && (performance.now() - startedAt) / 1000;
  return client.runStudy(name, { ...run, trials, timeout, patience, spent });
}
