import type { Model } from '@tunery/algorithms';
import {
  type CallOptions,
  codeOf,
  type GateJob,
  gateJobSchema,
  type JobView,
  messageOf,
  parseInput,
  type Verdict,
} from '@tunery/contracts';
import { parseMetric } from '@tunery/evaluation';
import { loadVersion } from '@tunery/remote';
import type { ModelComparison } from '@tunery/search';
import { checkLists, exportedModel, hookWarnings } from '../gate/checks.ts';
import { Contest, type Side } from '../gate/contest.ts';
import type { Resources } from '../resources.ts';
import { type Handler, logJob } from './handler.ts';

type Finding = Pick<Verdict, 'promoted' | 'reason'> &
  Partial<Pick<Verdict, 'comparison' | 'exported'>>;

const percent = (share: number): string => `${Number((100 * share).toPrecision(2))}%`;

/** The scores in words, and why they are not good enough, if they are not. */
function weigh(
  { metric, a, b, low, high }: ModelComparison,
  { margin, holder }: GateJob,
): { scores: string; doubt?: string } {
  const worstLoss =
    (parseMetric(metric).direction === 'maximize' ? -low : high) / (Math.abs(b) || 1);
  const scores = `${metric} ${a.toFixed(4)} against ${b.toFixed(4)} for version ${holder}`;
  if (worstLoss <= margin) return { scores };
  return {
    scores,
    doubt: `may be worse by ${percent(worstLoss)}, and the margin is ${percent(margin)}: ${scores}`,
  };
}

async function contest(
  job: JobView,
  resources: Resources,
  [challenger, holder]: [Side, Side],
  options: GateJob,
  call: CallOptions,
): Promise<Finding> {
  const { version, margin, test } = options;
  const match = new Contest(resources, challenger, holder, call);
  const shrinkage = options.allowShrink ? undefined : await match.shrinkage();
  if (shrinkage) {
    return {
      promoted: false,
      reason: `Version ${version} ${shrinkage}. If that is meant, give --allow-shrink.`,
    };
  }

  const metric = parseMetric(
    options.metric ?? challenger.version.tags['tunery.metric'] ?? 'ndcg@10',
  ).name;
  const comparison = await match.compare([challenger.model, holder.model], metric, test);
  const { a, b, low, high, pValue, goal } = comparison;
  await logJob(
    resources,
    job,
    { version, holder: options.holder, metric, goal, margin },
    { challenger: a, holder: b, low, high, p_value: pValue },
  );
  const { scores, doubt } = weigh(comparison, options);
  if (doubt) return { promoted: false, reason: `Version ${version} ${doubt}.`, comparison };
  const passed = {
    promoted: true,
    reason: `Version ${version} is not worse: ${scores}.`,
    comparison,
  };

  const standsIn = challenger.model.standIn ?? holder.model.standIn;
  if (!standsIn || !options.hooks.some(({ needs }) => needs === 'vectors')) return passed;
  const [ours, theirs] = [exportedModel(challenger.model), exportedModel(holder.model)];
  if (!ours || !theirs) return passed;
  const exported = await match.compare([ours, theirs], metric, test);
  const vectors = weigh(exported, options);
  return vectors.doubt
    ? {
        promoted: false,
        reason: `The vectors that version ${version} would export (${ours.algorithm}) ${vectors.doubt}.`,
        comparison,
        exported,
      }
    : {
        ...passed,
        reason: `${passed.reason} Nor are the vectors that it exports: ${vectors.scores}.`,
        exported,
      };
}

/** The promotion gate. It only judges; the server moves the alias. */
export const promote: Handler = async (job, resources, call): Promise<Verdict> => {
  const options = parseInput(gateJobSchema, job.options, 'job option');
  const { model: name, version, holder, margin } = options;
  const { mlflow } = resources.client;
  const opened: Model[] = [];
  const open = async (number: string): Promise<Side> => {
    const found = await mlflow.getModelVersion(name, number);
    const model = await loadVersion(mlflow, found);
    opened.push(model);
    return { version: found, model };
  };
  const base = { version, holder, margin, comparison: null };

  try {
    let challenger: Side;
    try {
      challenger = await open(version);
      await checkLists(challenger.model);
    } catch (error) {
      if (codeOf(error) !== 'BAD_INPUT') throw error;
      return {
        ...base,
        promoted: false,
        reason: `Version ${version} is not usable. ${messageOf(error)}`,
      };
    }
    const warnings = hookWarnings(challenger.model, version, options.hooks);
    const finding =
      holder === null
        ? { promoted: true, reason: `Version ${version} works, and the alias had no holder.` }
        : holder === version
          ? { promoted: true, reason: `Version ${version} already holds the alias.` }
          : await contest(job, resources, [challenger, await open(holder)], options, call);
    return { ...base, ...finding, ...(warnings.length > 0 && { warnings }) };
  } finally {
    for (const model of opened) model.dispose();
  }
};
