import { type Direction, InputError, type TuningPlan } from '@tunery/contracts';
import { parseMetric, type Score } from '@tunery/evaluation';
import { mean } from '@tunery/tuning';

/** Objectives besides the metrics. Less of each is better. */
const COSTS: Record<string, (score: Score) => number> = {
  /** Milliseconds to score one user. It is timed, so it differs a little from run to run. */
  latency: ({ seconds, counts }) => (1000 * seconds.score) / counts.users,
  /** The size of a miner's model. */
  rules: ({ figures }) => figures.rules ?? 0,
};

export const isCost = (name: string): boolean => Object.hasOwn(COSTS, name);

export function parseObjective(text: string): { name: string; direction: Direction } {
  const name = text.trim();
  return isCost(name) ? { name, direction: 'minimize' } : parseMetric(name);
}

/** An objective's mean over folds. */
export function measure(scores: Score[], name: string): number {
  return mean(scores.map((score) => (isCost(name) ? COSTS[name]!(score) : score.metrics[name]!)));
}

export function parseConstraint(text: string): TuningPlan['constraints'][number] {
  const [, metric, bound, number = ''] = /^([^<>=]+)([<>]=)(.+)$/.exec(text) ?? [];
  const value = Number(number);
  if (!metric || !number.trim() || !Number.isFinite(value)) {
    throw new InputError(`Write the constraint "${text}" like coverage@10>=0.3 or latency<=0.5.`);
  }
  return { metric: parseObjective(metric).name, bound: bound as '>=' | '<=', value };
}

type Goals = Pick<TuningPlan, 'metrics' | 'constraints'>;

/** The objectives, then the metrics that are only constrained. */
export function measuredBy(plan: Goals): string[] {
  return [...new Set([...plan.metrics, ...plan.constraints.map(({ metric }) => metric)])];
}

/** Those of them that the evaluator computes. */
export function scoredBy(plan: Goals): string[] {
  return measuredBy(plan).filter((name) => !isCost(name));
}

export function directionOf(plan: TuningPlan): Direction {
  return parseObjective(plan.metrics[0]!).direction;
}
