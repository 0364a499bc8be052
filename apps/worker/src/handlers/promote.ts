import type { Model } from '@tunery/algorithms';
import type { ModelVersion } from '@tunery/client';
import {
  type CallOptions,
  codeOf,
  InputError,
  messageOf,
  parseInput,
  promoteSchema,
  type Verdict,
} from '@tunery/contracts';
import { parseMetric } from '@tunery/evaluation';
import { loadVersion, testCutOf } from '@tunery/remote';
import { compareModels, compareRefits, type ModelComparison } from '@tunery/search';
import { z } from 'zod';
import type { Resources } from '../resources.ts';
import { type Handler, logJob } from './handler.ts';

const optionsSchema = promoteSchema.extend({ model: z.string(), holder: z.string().nullable() });
const SAMPLED_USERS = 50;

interface Side {
  version: ModelVersion;
  model: Model;
}

/** The comparison may use refitted copies, so the stored model must be seen to work as well. */
async function checkLists(model: Model): Promise<void> {
  const users = model.userIds();
  const stride = Math.ceil(users.length / SAMPLED_USERS);
  const sample = users.filter((_, at) => at % stride === 0);
  const lists = await Promise.all(sample.map((user) => model.recommend({ user })));
  const scores = lists.flatMap(({ items }) => items.map(({ score }) => score));
  if (scores.length === 0) throw new InputError('It gives only empty lists.');
  if (!scores.every(Number.isFinite)) throw new InputError('It gives scores that are not finite.');
}

async function compare(
  resources: Resources,
  a: Side,
  b: Side,
  test: string | undefined,
  options: CallOptions & { metric: string },
): Promise<ModelComparison> {
  if (test) return compareModels(a.model, b.model, await resources.dataset(test), options);
  const refitOf = async ({ version, model: { algorithm, params, seed } }: Side) => {
    const hash = version.tags['tunery.dataset'];
    if (!hash)
      throw new InputError(
        `Version ${version.version} records no dataset. Give test data with --test.`,
      );
    return { algorithm, params, seed, dataset: await resources.dataset(hash) };
  };
  return compareRefits(await refitOf(a), await refitOf(b), {
    ...testCutOf(a.version),
    ...options,
  });
}

/** The promotion gate. It only judges; the server moves the alias. */
export const promote: Handler = async (job, resources, call): Promise<Verdict> => {
  const {
    model: name,
    version,
    holder,
    margin,
    test,
    ...options
  } = parseInput(optionsSchema, job.options, 'job option');
  const { mlflow } = resources.client;
  const opened: Model[] = [];
  const open = async (number: string): Promise<Side> => {
    const found = await mlflow.getModelVersion(name, number);
    const model = await loadVersion(mlflow, found);
    opened.push(model);
    return { version: found, model };
  };
  const verdict = (
    promoted: boolean,
    reason: string,
    comparison: Verdict['comparison'] = null,
  ): Verdict => ({ promoted, reason, version, holder, margin, comparison });

  try {
    let challenger: Side;
    try {
      challenger = await open(version);
      await checkLists(challenger.model);
    } catch (error) {
      if (codeOf(error) !== 'BAD_INPUT') throw error;
      return verdict(false, `Version ${version} is not usable. ${messageOf(error)}`);
    }
    if (holder === null)
      return verdict(true, `Version ${version} works, and the alias had no holder.`);
    if (holder === version) return verdict(true, `Version ${version} already holds the alias.`);

    const metric = parseMetric(
      options.metric ?? challenger.version.tags['tunery.metric'] ?? 'ndcg@10',
    );
    const comparison = await compare(resources, challenger, await open(holder), test, {
      metric: metric.name,
      ...call,
    });
    const { a, b, low, high, pValue } = comparison;
    await logJob(
      resources,
      job,
      { version, holder, metric: metric.name, margin },
      { challenger: a, holder: b, low, high, p_value: pValue },
    );
    const worstLoss = (metric.direction === 'maximize' ? -low : high) / (Math.abs(b) || 1);
    const percent = (share: number): string => `${Number((100 * share).toPrecision(2))}%`;
    const scores = `${metric.name} ${a.toFixed(4)} against ${b.toFixed(4)} for version ${holder}`;
    return worstLoss <= margin
      ? verdict(true, `Version ${version} is not worse: ${scores}.`, comparison)
      : verdict(
          false,
          `Version ${version} may be worse by ${percent(worstLoss)}, and the margin is ${percent(margin)}: ${scores}.`,
          comparison,
        );
  } finally {
    for (const model of opened) model.dispose();
  }
};
