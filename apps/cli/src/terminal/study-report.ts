import { describeParams, listAlgorithms } from '@tunery/algorithms';
import type { Candidate, StudyResult, TrialCounts } from '@tunery/contracts';
import { caseOf, clock, counted, ruleFigures, score, settings, table } from './format.ts';

/** Only the settings that differ from the defaults. */
export function changedSettings({
  algorithm,
  params,
}: Pick<Candidate, 'algorithm' | 'params'>): string {
  const known = listAlgorithms().some(({ name }) => name === algorithm)
    ? describeParams(algorithm)
    : {};
  const changed = Object.entries(params).filter(([name, value]) => known[name]?.default !== value);
  return settings(Object.fromEntries(changed));
}

/** A combination less its members' settings, where other rows already show them. */
function withoutListed(row: Candidate, rows: Candidate[]): Candidate {
  const listed = ([name, value]: [string, unknown]): boolean =>
    rows.some(
      ({ algorithm, params }) =>
        name.startsWith(`${algorithm}.`) && params[name.slice(algorithm.length + 1)] === value,
    );
  const own = Object.entries(row.params).filter((entry) => !listed(entry));
  return { ...row, params: Object.fromEntries(own) };
}

export function describeCounts({ complete, pruned, failed }: TrialCounts): string {
  return `${counted(complete + pruned + failed, 'trial')}: ${complete} complete, ${pruned} pruned, ${failed} failed`;
}

const range = (interval: [number, number] | undefined): string =>
  interval ? `${score(interval[0])} to ${score(interval[1])}` : '';

function describeTest({
  metric,
  best,
  test,
  baseline,
  baselines,
  protocol,
  standIn,
  summary,
  intervals,
  counts,
  figures,
  contributions,
}: StudyResult): string[] {
  const names = Object.keys(test).filter((name) => name !== metric);
  const row = (
    label: string,
    values: Record<string, number>,
    interval?: [number, number],
  ): unknown[] => [
    label,
    score(values[metric]),
    range(interval),
    ...names.map((name) => score(values[name])),
  ];
  const rows = [row(`${best.algorithm} (winner)`, test, intervals.test)];
  if (metric in baseline) rows.push(row('popularity (baseline)', baseline, intervals.baseline));
  if (baselines?.trending !== baselines?.popular)
    rows.push(row('trending', { [metric]: baselines!.trending! }));
  if (baselines?.again !== baselines?.trending)
    rows.push(row('buy again', { [metric]: baselines!.again! }));
  if (standIn) rows.push(row(`${standIn.algorithm} (stand-in)`, standIn.test));
  const leftOut = counts.usersLeftOut
    ? `; ${counts.usersLeftOut} more had nothing to train on or to test`
    : '';
  const lines = [
    `On test data that the search never saw (${counted(counts.users ?? 0, caseOf(protocol?.goal))}${leftOut}):`,
    table(['model', metric, '95% interval', ...names], rows),
  ];
  if (standIn)
    lines.push(
      `${best.algorithm} has no vectors, so exports to a vector store use those of the stand-in.`,
    );
  if (summary) lines.push('', summary, ...(protocol?.notes ?? []));
  else if (intervals.gain) {
    const clear = intervals.gain[0] > 0 || intervals.gain[1] < 0;
    const gain = `The winner less the baseline: ${range(intervals.gain)}`;
    lines.push(clear ? `${gain}.` : `${gain}, so the two cannot be told apart.`);
  }
  if (contributions) lines.push(contributions);
  return [...lines, ...ruleFigures(figures)];
}

export function describeResult(study: string, result: StudyResult): string[] {
  const { metric, leaderboard, pareto, model } = result;
  const lines = [
    `Study ${study}, ${describeCounts(result.trials)}.`,
    ...(result.protocol ? [result.protocol.summary] : []),
    '',
    `Leaderboard, by cross-validation${leaderboard.some((row) => row.estimated) ? ' (~ is estimated from fewer folds)' : ''}:`,
    table(
      ['algorithm', metric, 'trials', 'time', 'best settings'],
      leaderboard.map((row) => [
        row.algorithm,
        `${row.estimated ? '~' : ''}${score(row.score)}${row.margin === undefined ? '' : ` ± ${score(row.margin)}`}`,
        row.trials,
        clock(row.seconds),
        changedSettings(withoutListed(row, leaderboard)),
      ]),
    ),
    '',
  ];
  if (pareto) {
    const names = Object.keys(result.best.validation);
    const rows = pareto.map((row) => [
      row.trial,
      row.algorithm,
      ...names.map((name) => score(row.validation[name])),
      changedSettings(row),
    ]);
    lines.push('Pareto front:', table(['trial', 'algorithm', ...names, 'settings'], rows), '');
  }
  lines.push(...describeTest(result));
  if (model) {
    const address = `models:/${model.name}${model.alias ? `@${model.alias}` : `/${model.version}`}`;
    lines.push(
      '',
      `Refitted on all the data, and registered as ${model.name} version ${model.version}: ${address}`,
    );
  }
  if (result.indexNote) lines.push(result.indexNote);
  if (result.graphPending)
    lines.push('The model is large, so a worker is adding the ONNX graph that plain MLflow loads.');
  return lines;
}
