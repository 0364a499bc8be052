import { readFile, writeFile } from 'node:fs/promises';
import type { CallOptions } from '@tunery/contracts';
import { EventTable, type TableShape } from '@tunery/native';
import { fileError, writeWhole } from './files.ts';
import { nativeCall } from './native-call.ts';
import type { Role } from './options.ts';
import { emptyReport, type ReadReport } from './report.ts';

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

  async save(path: string, options: CallOptions = {}): Promise<void> {
    const bytes = await this.toBytes(options);
    await writeWhole(path, (draft) => writeFile(draft, bytes));
  }
}

/** Opens what `Dataset.save` or `toBytes` made. */
export async function loadDataset(
  source: string | Uint8Array,
  options: CallOptions = {},
): Promise<Dataset> {
  const bytes =
    typeof source === 'string'
      ? await readFile(source).catch((error) => Promise.reject(fileError(error, 'read', source)))
      : source;
  const table = await nativeCall(options, (job) => EventTable.fromBytes(job, bytes));
  return new Dataset(table, { ...emptyReport(), ...JSON.parse(table.description || '{}') });
}
