import type { Distribution, TrialRecord } from '@tunery/contracts';
import { keyOf, sizeOf } from '../../distribution.ts';
import { Column } from './column.ts';

/** Sorts a study's parameters into groups that always occur together. */
export class Groups {
  private readonly columns = new Map<string, Column>();
  /** Trials that searched the same parameters share one set. */
  private readonly shapes = new Map<string, Set<Column>>();
  private readonly shapeByNumber: (Set<Column> | undefined)[] = [];

  column(name: string, distribution: Distribution): Column {
    const key = `${name}\n${keyOf(distribution)}`;
    if (!this.columns.has(key)) this.columns.set(key, new Column(name, distribution));
    return this.columns.get(key)!;
  }

  private shapeOf(trial: TrialRecord): Set<Column> {
    const searched = Object.entries(trial.distributions).filter(([, range]) => sizeOf(range) > 1);
    const key = searched.map(([name, range]) => `${name}\n${keyOf(range)}`).join('\n');
    if (!this.shapes.has(key)) {
      this.shapes.set(key, new Set(searched.map(([name, range]) => this.column(name, range))));
    }
    return (this.shapeByNumber[trial.number] = this.shapes.get(key)!);
  }

  /** The parameters present in exactly those finished trials that have `column`. */
  groupOf(column: Column, finished: readonly TrialRecord[]): Column[] {
    const distinct = new Set<Set<Column>>();
    for (const trial of finished)
      distinct.add(this.shapeByNumber[trial.number] ?? this.shapeOf(trial));
    const shapes = [...distinct];
    const some = shapes.find((shape) => shape.has(column)) ?? [column];
    return [...some].filter((other) =>
      shapes.every((shape) => shape.has(other) === shape.has(column)),
    );
  }
}
