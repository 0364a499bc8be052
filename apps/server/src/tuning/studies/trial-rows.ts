import {
  NotFoundError,
  type TrialChanges,
  type TrialRecord,
  waitingTrial,
} from '@tunery/contracts';
import type { Transaction } from '../../platform/database/database.ts';
import type { StudyRow } from './study-view.ts';
import type { TrialRow } from './trial.entity.ts';
import { TrialsRepository } from './trials.repository.ts';

/** The trials of a locked study. Each is read at most once, and `flush` writes all in one statement. */
export class TrialRows {
  private readonly known = new Map<number, TrialRow>();
  private readonly unsaved = new Set<TrialRow>();
  private knowsUnfinished = false;

  constructor(
    private readonly repository: TrialsRepository,
    private readonly tx: Transaction,
    private readonly study: StudyRow,
  ) {}

  private keep(rows: TrialRow[]): void {
    for (const row of rows)
      if (!this.known.has(row.record.number)) this.known.set(row.record.number, row);
  }

  async load(numbers: number[]): Promise<void> {
    const missing = numbers.filter((number) => !this.known.has(number));
    if (missing.length > 0)
      this.keep(await this.repository.numbered(this.tx, this.study.id, missing));
  }

  async get(number: number): Promise<TrialRow> {
    await this.load([number]);
    const trial = this.known.get(number);
    if (!trial) throw new NotFoundError(`The study "${this.study.name}" has no trial ${number}.`);
    return trial;
  }

  /** Oldest first. */
  async unfinished(): Promise<TrialRow[]> {
    if (!this.knowsUnfinished) this.keep(await this.repository.unfinished(this.tx, this.study.id));
    this.knowsUnfinished = true;
    return [...this.known.values()]
      .filter(({ record }) => record.state === 'waiting' || record.state === 'running')
      .sort((a, b) => a.record.number - b.record.number);
  }

  /** A waiting trial, with the study's next number. */
  add(params?: TrialRecord['params'], attributes?: TrialRecord['attributes']): TrialRow {
    const record = waitingTrial(this.study.size++, params, attributes);
    const free = { ticket: null, lease: null, leaseMs: 0, dueAt: null, attempts: 0 };
    const trial = { record, revision: 0, ...free };
    this.keep([trial]);
    this.save(trial, record);
    return trial;
  }

  /** Only a new record is news to the other workers; a renewed lease is not. */
  save(trial: TrialRow, record?: TrialRecord): void {
    if (record) Object.assign(trial, { record, revision: ++this.study.revision });
    this.unsaved.add(trial);
  }

  async flush(): Promise<void> {
    const unsaved = [...this.unsaved];
    this.unsaved.clear();
    await this.repository.save(this.tx, this.study.id, unsaved);
  }

  /** What was written after the revision `since`. */
  changes(since: number): Promise<TrialChanges> {
    return this.repository.changes(this.study.id, since, this.tx);
  }
}
