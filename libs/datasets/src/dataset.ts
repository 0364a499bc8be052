import { writeFile } from 'node:fs/promises';
import type { CallOptions } from '@tunery/contracts';
import { EventTable, type TableShape } from '@tunery/native';
import { writeWhole } from './files.ts';
import { nativeCall } from './native-call.ts';
import type { Role } from './options.ts';
import { emptyReport, type ReadReport } from './report.ts';
import { chunksOf, openStored } from './stored-bytes.ts';

/** An immutable table of events, held in native memory. */
export class Dataset {
  /** @internal The native handle. */
  readonly table: EventTable;
  readonly report: ReadReport;
  readonly rows: number;
  readonly items: number;
  /** With no user column, the baskets. */
  readonly users: number;
  /** With no basket column, the users. */
  readonly baskets: number;
  readonly #shape: TableShape;
  #hash: Promise<string> | undefined;

  /** @internal Wraps a native table, such as one derived from another dataset's. */
  constructor(table: EventTable, report: ReadReport = emptyReport()) {
    const shape = table.shape();
    this.table = table;
    this.report = report;
    this.rows = shape.rows;
    this.items = shape.items;
    this.users = shape.users || shape.baskets;
    this.baskets = shape.baskets || shape.users;
    this.#shape = shape;
  }

  /** Whether the data has its own column in this role. */
  has(role: Exclude<Role, 'price'>): boolean {
    const shape = this.#shape;
    return {
      item: true,
      user: shape.users > 0,
      basket: shape.baskets > 0,
      time: shape.hasTime,
      value: shape.hasValue,
      utility: shape.hasUtility,
      label: shape.hasLabels,
      text: shape.hasText,
      event: this.report.events !== undefined,
      group: shape.context.includes('group'),
    }[role];
  }

  /**
   * @internal Without removals, dislikes and the kinds that are no target: what miners count. With
   * `sales`, only the purchases of a log, unless the user named the targets.
   */
  inBaskets(sales = false): Dataset {
    const table = this.table.inBaskets(sales && !this.report.events?.named);
    return table ? new Dataset(table, this.report) : this;
  }

  /** SHA-256 of the content, in hex: the same rows give the same hash in any file format. */
  hash(): Promise<string> {
    return (this.#hash ??= nativeCall({}, (job) => this.table.hash(job)));
  }

  /** The stored form, which `loadDataset` reads. It includes the report. */
  toBytes(options: CallOptions = {}): Promise<Uint8Array> {
    return nativeCall(options, (job) => this.table.toBytes(job, JSON.stringify(this.report)));
  }

  /** The same a chunk at a time, for a dataset of any size. */
  stream(options: CallOptions = {}): AsyncIterable<Uint8Array> {
    const report = JSON.stringify(this.report);
    return chunksOf(() => nativeCall(options, (job) => this.table.toNativeBytes(job, report)));
  }

  async save(path: string, options: CallOptions = {}): Promise<void> {
    await writeWhole(path, (draft) => writeFile(draft, this.stream(options)));
  }
}

/** Opens what `Dataset.save`, `toBytes` or `stream` made. */
export async function loadDataset(
  source: string | Uint8Array | AsyncIterable<Uint8Array>,
  options: CallOptions = {},
): Promise<Dataset> {
  const table = await openStored(source, options, (bytes) =>
    nativeCall(options, (job) => EventTable.fromBytes(job, bytes)),
  );
  return new Dataset(table, { ...emptyReport(), ...JSON.parse(table.description || '{}') });
}
