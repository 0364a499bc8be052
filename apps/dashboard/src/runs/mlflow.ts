// MLflow's messages, as far as the pages read them.
export interface Pair {
  key: string;
  value: string;
}

export interface Point {
  key: string;
  /** NaN and the infinities travel as text. */
  value: number | string;
  step: number;
  run_id?: string;
}

export interface Run {
  info: {
    run_id: string;
    run_name: string;
    experiment_id: string;
    status: string;
    start_time: number;
    end_time?: number;
    artifact_uri: string;
  };
  data: { metrics?: Point[]; params?: Pair[]; tags?: Pair[] };
}

export interface Experiment {
  experiment_id: string;
  name: string;
  creation_time: number;
}

/** The store holds an infinity as the largest double. */
export function numberOf({ value }: Point): number {
  const number = Number(value);
  return Math.abs(number) === Number.MAX_VALUE ? number * Infinity : number;
}

export function tagOf(tags: Pair[] | undefined, name: string): string | undefined {
  return tags?.find(({ key }) => key === name)?.value;
}

export const parentOf = (run: Run): string | undefined =>
  tagOf(run.data.tags, 'mlflow.parentRunId');

/** A column is named as in a filter: `metrics.loss`, `params.lr` or `tags.team`. */
export function split(column: string): [kind: string, key: string] {
  const dot = column.indexOf('.');
  return [column.slice(0, dot), column.slice(dot + 1)];
}

export function cellOf({ data }: Run, column: string): string | number | undefined {
  const [kind, name] = split(column);
  if (kind !== 'metrics') return tagOf(kind === 'params' ? data.params : data.tags, name);
  const point = data.metrics?.find(({ key }) => key === name);
  return point && numberOf(point);
}

/** The runs' columns of one kind, the commonest first. */
export function columnsOf(runs: Run[], kind: 'metrics' | 'params'): string[] {
  const counts = new Map<string, number>();
  for (const run of runs)
    for (const { key } of run.data[kind] ?? []) counts.set(key, (counts.get(key) ?? 0) + 1);
  return [...counts].sort(([, a], [, b]) => b - a).map(([key]) => `${kind}.${key}`);
}

/** Puts each run under its parent, where that is among the runs. */
export function nested(runs: Run[]): { run: Run; depth: number }[] {
  const children = new Map(runs.map((run) => [run.info.run_id, [] as Run[]]));
  const roots = runs.filter((run) => !children.get(parentOf(run) ?? '')?.push(run));
  const placed = new Map<Run, number>();
  const place = (run: Run, depth: number): void => {
    if (placed.has(run)) return;
    placed.set(run, depth);
    for (const child of children.get(run.info.run_id)!) place(child, depth + 1);
  };
  // Tags can form a cycle, which no root leads to.
  for (const run of [...roots, ...runs]) place(run, 0);
  return [...placed].map(([run, depth]) => ({ run, depth }));
}

/** MLflow has no status for a pruned trial, whose run is stored as killed. */
export const statusOf = ({ info, data }: Run): string =>
  tagOf(data.tags, 'tunery.state') === 'pruned' ? 'pruned' : info.status.toLowerCase();
