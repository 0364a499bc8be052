import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import {
  ConflictError,
  factsOf,
  InputError,
  type openStudySchema,
  parseInput,
  type SearchSpace,
  type StudySettings,
  studySettingsSchema,
  type TuningPlan,
  VERSION,
} from '@tunery/contracts';
import { parseSpace } from '@tunery/tuning';
import { z } from 'zod';
import { ExperimentsService } from '../../mlflow/tracking/experiments.service.ts';
import { RunsService } from '../../mlflow/tracking/runs.service.ts';
import type { Transaction } from '../../platform/database/database.ts';
import { HelpersService } from '../../platform/helpers/helpers.service.ts';
import { DatasetsService } from '../datasets/datasets.service.ts';
import spaceTask from './space.task.ts';
import { StudiesRepository } from './studies.repository.ts';
import type { StudyRow } from './study-view.ts';
import { asText } from './trial-runs.ts';

export type OpenStudy = z.output<typeof openStudySchema>;

/** Characters of JSON. Checking a space's conditions takes time by the square of its size. */
const MAX_INLINE_SPACE = 2 ** 13;

/** Scores can be compared only while these stay the same. */
function basisOf(settings: StudySettings, plan: TuningPlan | null): Record<string, unknown> {
  if (!plan) return { kind: 'ask and tell', directions: settings.directions };
  const { dataset, test, split, folds, metrics, constraints, protocol } = plan;
  return {
    kind: 'recommender',
    dataset,
    goal: protocol?.goal,
    split,
    test,
    folds,
    'split chosen from the data': protocol?.automatic,
    metrics,
    constraints,
    seed: settings.seed,
  };
}

function checkSameBasis(study: StudyRow, settings: StudySettings, plan: TuningPlan | null): void {
  const asked = basisOf(settings, plan);
  for (const [key, stored] of Object.entries(basisOf(study.settings, study.plan))) {
    if (isDeepStrictEqual(stored, asked[key])) continue;
    throw new ConflictError(
      `The study "${study.name}" exists with ${key} ${JSON.stringify(stored)}, not ` +
        `${JSON.stringify(asked[key])}, so its scores would not compare. Use another name.`,
    );
  }
}

@Injectable()
export class StudyOpener {
  constructor(
    private readonly studies: StudiesRepository,
    private readonly datasets: DatasetsService,
    private readonly experiments: ExperimentsService,
    private readonly runs: RunsService,
    private readonly helpers: HelpersService,
  ) {}

  private async parseSpace(space: unknown): Promise<SearchSpace> {
    return JSON.stringify(space).length > MAX_INLINE_SPACE
      ? this.helpers.run('results', spaceTask, space, { maxSeconds: 30 })
      : parseSpace(space);
  }

  /** Creates the study, or brings the stored one's search settings up to date. */
  async open(tx: Transaction, request: OpenStudy): Promise<StudyRow> {
    const { name, experiment, plan = null, tags: given, direction, ...asked } = request;
    if (direction !== undefined) {
      if (asked.directions) throw new InputError('Give "direction" or "directions", not both.');
      asked.directions = [direction].flat();
    }
    const stored = await this.studies.lockName(tx, name);
    const settings = parseInput(
      studySettingsSchema,
      { ...stored?.settings, ...asked },
      'study setting',
    );
    if (asked.space) settings.space = await this.parseSpace(asked.space);
    if (stored) {
      checkSameBasis(stored, settings, plan);
      if (!isDeepStrictEqual([stored.settings, stored.plan], [settings, plan])) {
        await this.studies.save(
          tx,
          Object.assign(stored, { settings, plan, epoch: stored.epoch + 1 }),
        );
      }
      return stored;
    }

    for (const hash of [plan?.dataset, plan?.test])
      if (typeof hash === 'string') await this.datasets.get(hash, tx);
    const own = { study: name, seed: settings.seed, version: VERSION, ...(plan && factsOf(plan)) };
    const tags = { ...given, ...asText(own, 'tunery.') };
    const experimentId = await this.experiments.ensure(experiment ?? name, tx);
    const { runId, artifactUri } = await this.runs.create({ experimentId, name, tags }, tx);
    const state = plan ? 'stopped' : 'open';
    await this.studies.insert(tx, {
      name,
      state,
      experimentId: Number(experimentId),
      runId,
      artifactUri,
      settings,
      plan,
      tags,
    });
    return this.studies.lock(tx, name);
  }
}
