import { type Direction, InputError, type TuningPlan } from '@tunery/contracts';
import { parseMetric } from '@tunery/evaluation';

/** Milliseconds to score one user. It is timed, so it differs a little from run to run. */
export const LATENCY = 'latency';

export function parseObjective(text: string): { name: string; direction: Direction } {
  return text.trim() === LATENCY
    ? { name: LATENCY, direction: 'minimize' }
    : parseMetric(text.trim());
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
  return measuredBy(plan).filter((name) => name !== LATENCY);
}

export function directionOf(plan: TuningPlan): Direction {
  return parseObjective(plan.metrics[0]!).direction;
}
