import { readFile } from 'node:fs/promises';
import { type CallOptions, InputError } from '@tunery/contracts';
import {
  type ColumnType,
  type Catalog,
  type Dataset,
  fileError,
  nativeCall,
  nativeSync,
} from '@tunery/datasets';
import { Mined, type PatternMatcher } from '@tunery/native';
import type { Model } from '../model.ts';
import type { FilterOptions, MiningTask } from './options.ts';
import { type SaveOptions, savePatterns } from './outputs.ts';
import { filterRequest } from './request.ts';
import type { Rows, Rule } from './rows.ts';

const PAGE_ROWS = 8192;

export interface PatternGroup {
  group: string | null;
  /** Baskets or sequences. */
  transactions: number;
  count: number;
  minCount: number;
  /** The itemset algorithm that ran. */
  algorithm: string | null;
  /** The item with the highest count, or utility, and that figure. */
  bestItem: [string, number] | null;
}

interface Summary {
  job: string;
  parts: PatternGroup[];
  columns: [string, ColumnType][];
}

export interface ApplyOptions extends CallOptions {
  /** The most results per basket. */
  n?: number;
  /** Whose patterns to use, if they were mined by group. */
  group?: string;
}

/** JSON has no infinity, so the conviction of a rule that never fails is written as null. */
function parseRows<Row>(page: Uint8Array): Row[] {
  const text = new TextDecoder().decode(page).trimEnd().replaceAll('\n', ',');
  const rows = JSON.parse(`[${text}]`) as { conviction?: number | null }[];
  for (const row of rows) if (row.conviction === null) row.conviction = Infinity;
  return rows as Row[];
}

/** Mining results, held in native memory. Rows become objects only as they are read. */
export class Patterns<Task extends MiningTask = MiningTask> {
  readonly task: Task;
  readonly count: number;
  /** Baskets or sequences, over all groups. */
  readonly transactions: number;
  /** One entry, with a null `group`, unless mined with `groupBy`. */
  readonly groups: PatternGroup[];
  /** @internal */
  readonly columns: Record<string, ColumnType>;
  readonly #mined: Mined;
  readonly #before: Patterns<Task> | undefined;
  readonly #matchers = new Map<string | undefined, PatternMatcher>();
  #ordered: Mined | undefined;

  /** @internal Use `mine` or `loadPatterns`. */
  constructor(mined: Mined, before?: Patterns<Task>) {
    const { job, parts, columns } = JSON.parse(mined.summary()) as Summary;
    this.task = job.replace(/^(strict|any-order)-/, 'sequence-') as Task;
    this.count = parts.reduce((sum, part) => sum + part.count, 0);
    this.transactions = parts.reduce((sum, part) => sum + part.transactions, 0);
    this.groups = parts;
    this.columns = Object.fromEntries(columns);
    this.#mined = mined;
    this.#before = before;
  }

  /** With no results: what the data could reach. */
  get hint(): string | undefined {
    const reach = ({ bestItem, transactions }: PatternGroup): number =>
      (bestItem?.[1] ?? 0) / (this.task === 'utility' ? 1 : transactions);
    const [best] = this.groups.toSorted((a, b) => reach(b) - reach(a));
    if (this.count > 0 || !best?.bestItem) return undefined;
    const [item, worth] = best.bestItem;
    if (this.task === 'utility') {
      return `Nothing was found. The highest utility of one item is ${+worth.toPrecision(10)} ("${item}"); try a lower --min-utility.`;
    }
    const single = this.task === 'itemsets' || this.task === 'sequences';
    const fix =
      worth < best.minCount && single
        ? `lower --min-support below that, and --min-count to ${worth}`
        : 'a result with several items has less, so relax the thresholds';
    return (
      `Nothing was found. The highest item support is ${+reach(best).toPrecision(4)} ` +
      `("${item}", ${worth} of ${best.transactions}); ${fix}.`
    );
  }

  /** @internal The first `limit` results as JSON Lines or CSV, a page at a time. */
  async *pages(limit = Infinity, call: CallOptions = {}, csv = false): AsyncGenerator<Uint8Array> {
    if (!(limit >= 0)) throw new InputError(`The limit must be 0 or more, not ${limit}.`);
    const end = Math.min(Math.floor(limit), this.count);
    if (end === 0) return;
    const ordered =
      this.#ordered ?? (await nativeCall(call, (job) => this.#mined.ordered(job, end)));
    if (end === this.count) this.#ordered = ordered;
    for (let at = 0; at < end; at += PAGE_ROWS) {
      yield nativeCall(call, (job) => ordered.page(job, at, Math.min(PAGE_ROWS, end - at), csv));
    }
  }

  /** @internal */
  async *batches(limit?: number, call?: CallOptions): AsyncGenerator<Rows[Task][]> {
    for await (const page of this.pages(limit, call)) yield parseRows(page);
  }

  /** Best first, in an order that does not depend on the algorithm or the threads. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Rows[Task]> {
    for await (const batch of this.batches()) yield* batch;
  }

  /** The first `limit` results; all by default. */
  async toArray(limit?: number, call?: CallOptions): Promise<Rows[Task][]> {
    const batches = [];
    for await (const batch of this.batches(limit, call)) batches.push(batch);
    return batches.flat();
  }

  /** The results that also meet these options, without mining again. */
  async filter(options: FilterOptions<Task> & CallOptions): Promise<Patterns<Task>> {
    const request = filterRequest(this.task, options);
    return new Patterns(
      await nativeCall(options, (job) => this.#mined.filtered(job, request)),
      this,
    );
  }

  /** The results before the last `filter`. */
  undo(): Patterns<Task> {
    return this.#before ?? this;
  }

  /** @internal Those of these IDs that the mined data did not have. */
  unknownItems(items: readonly string[]): string[] {
    const known = new Set(this.#mined.itemIds());
    return items.filter((item) => !known.has(String(item).trim().normalize()));
  }

  /** The same results with readable names, by item ID. */
  withLabels(labels: ReadonlyMap<string, string>): Patterns<Task> {
    const named = this.#mined.itemIds().map((item) => labels.get(item) ?? '');
    return new Patterns(this.#mined.withLabels(named), this.#before);
  }

  /** @internal */
  itemIds(): string[] {
    return this.#mined.itemIds();
  }

  /** @internal */
  withTitles(catalog: Catalog): Patterns<Task> {
    const titles = catalog.labelsOf(this.itemIds());
    return titles ? new Patterns(this.#mined.withLabels(titles), this.#before) : this;
  }

  async #apply(
    baskets: readonly string[] | Dataset,
    complete: boolean,
    { n: limit, group, ...call }: ApplyOptions,
  ): Promise<Patterns<Task>> {
    if (complete && !('consequent' in this.columns)) {
      throw new InputError(`Only rules can complete a basket, and these are ${this.task}.`);
    }
    const matcher =
      this.#matchers.get(group) ??
      (await nativeCall(call, (job) => this.#mined.matcher(job, group)));
    this.#matchers.set(group, matcher);
    const how = JSON.stringify({ complete, limit });
    const mined = await nativeCall(call, (job) =>
      'table' in baskets
        ? matcher.applyToTable(job, baskets.inBaskets().table, how)
        : matcher.apply(
            job,
            baskets.map((item) => String(item).trim().normalize()),
            how,
          ),
    );
    const matches = new Patterns<Task>(mined);
    matches.#ordered = mined;
    return matches;
  }

  /** The rules whose antecedent is in the basket, or the itemsets that are, best first. */
  async match(basket: readonly string[], options: ApplyOptions = {}): Promise<Rows[Task][]> {
    const rows = await (await this.#apply(basket, false, options)).toArray();
    for (const row of rows) delete row.group;
    return rows;
  }

  /** Each item that the basket lacks and a rule suggests, once, with its best rule. */
  async complete(
    basket: readonly string[],
    options: ApplyOptions = {},
  ): Promise<{ item: string; rule: Rows[Task] }[]> {
    const held = new Set(basket.map((item) => String(item).trim().normalize()));
    const rules = await (await this.#apply(basket, true, options)).toArray();
    const suggestions = rules.flatMap((rule) => {
      delete rule.group;
      const lacking = (rule as Rule).consequent.filter((item) => !held.has(item));
      for (const item of lacking) held.add(item);
      return lacking.map((item) => ({ item, rule }));
    });
    return suggestions.slice(0, options.n);
  }

  /** A group per basket: the rules that add an item to it, or with `all` everything that matches. */
  applyTo(
    baskets: Dataset,
    options: ApplyOptions & { all?: boolean } = {},
  ): Promise<Patterns<Task>> {
    return this.#apply(baskets, !options.all && 'consequent' in this.columns, options);
  }

  /** Of communities: the share of the basket's pairs of items that are in the same one. */
  async cohesion(basket: readonly string[], group?: string): Promise<number> {
    if (this.task !== 'communities') throw new InputError('Cohesion needs mined communities.');
    const items = new Set(basket.map((item) => String(item).trim().normalize()));
    let together = 0;
    for await (const row of this as Patterns as Patterns<'communities'>) {
      const shared = row.group === group ? row.items.filter((item) => items.has(item)).length : 0;
      together += shared * (shared - 1);
    }
    return items.size < 2 ? 1 : together / (items.size * (items.size - 1));
  }

  /** The stored form, which `loadPatterns` reads. */
  toBytes(call: CallOptions = {}): Promise<Uint8Array> {
    return nativeCall(call, (job) => this.#mined.toBytes(job));
  }

  /** Writes a table, PMML, a graph, or a `.patterns` file, as the target's name says. */
  save(target: string, options: SaveOptions & CallOptions = {}): Promise<string[]> {
    return savePatterns(this as Patterns as Patterns<'rules'>, target, options);
  }
}

/** Opens what `save` wrote to a `.patterns` file, or `toBytes` returned. */
export async function loadPatterns(
  source: string | Uint8Array,
  call: CallOptions = {},
): Promise<Patterns> {
  const bytes =
    typeof source === 'string'
      ? await readFile(source).catch((error) => Promise.reject(fileError(error, 'read', source)))
      : source;
  return new Patterns(await nativeCall(call, (job) => Mined.fromBytes(job, bytes)));
}

/** The association rules of a `rules`, `top-rules` or `utility` model. */
export function rulesOf(model: Model): Patterns<'rules'> {
  return new Patterns(nativeSync(() => model.native.rules()));
}
