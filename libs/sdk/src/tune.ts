import type { Model } from '@tunery/algorithms';
import {
  type CallOptions,
  factsOf,
  type Judgement,
  LIMIT_OPTIONS,
  optionsIn,
  parseInput,
  PLAN_OPTIONS,
  PROTOCOL_OPTIONS,
  SEARCH_OPTIONS,
  type Verdict,
  runStudySchema,
  type StudySettings,
  type TrialRecord,
  type TuningPlan,
  type TuningReport,
} from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { Autolog, promoterFor, type Tracking } from '@tunery/remote';
import {
  conclude,
  cutData,
  disposeData,
  planStudy,
  Searcher,
  type SearchOptions,
  trialLimit,
} from '@tunery/search';
import { MemoryStorage, runTrials } from '@tunery/tuning';
import { type CatalogOption, catalogued } from './catalog.ts';
import { warnOfUnknown } from './options.ts';

export interface TuneOptions extends SearchOptions, CallOptions, CatalogOption {
  onTrial?: (trial: TrialRecord) => void | Promise<void>;
  /** Logs the study, its trials and the model to an MLflow server. */
  tracking?: Tracking;
}

export interface TuneResult extends Omit<TuningReport, keyof Judgement>, Judgement {
  /** The winner, refitted on all the data. */
  model: Model;
  history: TrialRecord[];
  /** With `tracking`: the study's run, and the version if one was registered. */
  runId?: string;
  registered?: { name: string; version: string };
  /** With `tracking.promote` or `tracking.rollout`: what the gate said. */
  promotion?: Verdict;
}

const KNOWN_OPTIONS = [
  ...Object.keys({ ...PROTOCOL_OPTIONS, ...SEARCH_OPTIONS, ...PLAN_OPTIONS, ...LIMIT_OPTIONS }),
  'test',
  'catalog',
  'warmStart',
  'onTrial',
  'tracking',
];

async function search(
  dataset: Dataset,
  plan: TuningPlan,
  settings: StudySettings,
  options: TuneOptions & { deadline: number | undefined },
  log?: Autolog,
): Promise<TuneResult> {
  const { timeout, deadline, patience, threads, device, signal, onProgress, onTrial } = options;
  const data = await cutData(plan, settings.seed, dataset, options.test, {
    signal,
    threads,
    device,
  });
  try {
    const storage = new MemoryStorage();
    const searcher = new Searcher(plan, settings, storage, {
      ...optionsIn(options, LIMIT_OPTIONS),
      deadline,
      threads,
      device,
    });
    const run = async (): Promise<TrialRecord | undefined> => {
      const trial = await searcher.run(await storage.claim(), data, signal);
      if (!trial || !log) return trial;
      return (storage.trials[trial.number] = {
        ...trial,
        runId: await log.trial(trial, plan.metrics),
      });
    };
    const isDone = (): boolean => searcher.isDone(storage.trials);
    await runTrials(
      { run, isDone },
      { trials: trialLimit(options), timeout, patience, signal, onProgress, onTrial },
    );
    const { report, model } = await conclude(plan, settings, data, storage.trials, {
      signal,
      threads,
      device,
      onProgress,
      timeout,
      deadline,
    });
    return { ...report, model, history: storage.trials };
  } finally {
    disposeData(data);
  }
}

/** Searches algorithms and settings in this process, and returns the winner with its test score. */
export async function tune(events: Dataset, options: TuneOptions = {}): Promise<TuneResult> {
  warnOfUnknown('tune', options, KNOWN_OPTIONS);
  parseInput(runStudySchema, optionsIn(options, LIMIT_OPTIONS), 'option');
  const timed = {
    ...options,
    deadline: options.timeout && performance.now() + 1000 * options.timeout,
  };
  const dataset = await catalogued(events, options);
  const { plan, settings, warning } = await planStudy(dataset, options);
  if (warning) process.emitWarning(warning, 'TuneryWarning');
  if (!options.tracking) return search(dataset, plan, settings, timed);

  const promote = await promoterFor(options.tracking, dataset);
  const facts = { ...factsOf(plan), seed: settings.seed };
  const done = await Autolog.during(options.tracking, 'tune', facts, async (log) => {
    const result = await search(dataset, plan, settings, timed, log);
    await log.params({ algorithm: result.best.algorithm, ...result.best.params });
    await log.metrics(result.best.validation, 'best_');
    await log.metrics(result.test, 'test_');
    await log.metrics(result.baseline, 'baseline_');
    return { ...result, runId: log.run.runId, registered: await log.model(result.model) };
  });
  return promote && done.registered
    ? { ...done, promotion: await promote(done.registered, options) }
    : done;
}
