import { InputError } from '@tunery/contracts';
import type { Queryable } from '../../platform/database/database.ts';
import type { ViewType } from '../protocol/fields.ts';
import { type Cursor, type Page, parseToken, toPage } from '../protocol/page-token.ts';
import { RUN_JSON } from '../tracking/run-json.sql.ts';
import { all, condition, FLOAT, inView, Parameters } from './conditions.sql.ts';
import { type Comparison, parseFilter, parseOrder } from './grammar.ts';
import { afterSql, cursorSql, orderSql, type Term } from './keyset.sql.ts';
import {
  candidatesSql,
  filterSql,
  isIndexed,
  resolve,
  type RunField,
  sortValue,
  startOf,
} from './run-fields.sql.ts';

export interface RunSearch {
  experiment_ids: string[];
  filter: string;
  order_by: string[];
  run_view_type: ViewType;
  max_results: number;
  page_token: string;
}

type SortKey = RunField & { descending: boolean };
type Row = { json: string; cursor: string };

const TIES: SortKey[] = [
  { entity: 'attribute', key: 'start_time', descending: true },
  { entity: 'attribute', key: 'run_id', descending: false },
];

/** Per row of the page, in each round: the candidates to sort outright, and the runs a walk may visit. */
const ROUNDS = [
  { narrow: 10, window: 20 },
  { narrow: 50, window: 100 },
];
const WIDEST = 100;

/**
 * PostgreSQL cannot estimate conditions on key-value rows, least of all just after a burst of
 * writes, and a wrong guess is quadratic. So the plan is chosen here, from counts:
 *
 * 1. If one comparison's index yields few runs, test and sort those.
 * 2. Else walk the index of the leading sort key until the page is full.
 * 3. Else try both again with a larger allowance.
 * 4. Else test and sort what the narrowest index yields or, if all yield many, what they share.
 */
export async function searchRuns(db: Queryable, search: RunSearch): Promise<Page<Row>> {
  const query = new RunQuery(db, search);
  const size = search.max_results;
  const unit = Math.max(size, 100);
  for (const { narrow, window } of ROUNDS) {
    const few = await query.narrowest(narrow * unit);
    if (few) return toPage(await query.scan(few), size);
    const walked = await query.walk(window * unit);
    if (walked.length > size) return toPage(walked, size);
  }
  return toPage(await query.scan(await query.narrowest(WIDEST * unit)), size);
}

class RunQuery {
  private readonly comparisons: Comparison[];
  private readonly indexed: Comparison[];
  private readonly keys: SortKey[];
  /** The order, on the columns `k0`, `k1`… that hold the keys' values. */
  private readonly terms: Term[];
  private readonly cursor?: Cursor;

  constructor(
    private readonly db: Queryable,
    private readonly search: RunSearch,
  ) {
    this.comparisons = parseFilter(search.filter);
    this.indexed = this.comparisons.filter(isIndexed);
    const chosen = parseOrder(search.order_by).map((o) => ({
      ...resolve(o),
      descending: o.descending,
    }));
    if (chosen.some((key, i) => chosen.findIndex((other) => same(key, other)) < i)) {
      throw new InputError('order_by names a field twice.');
    }
    this.keys = [...chosen, ...TIES.filter((tie) => !chosen.some((key) => same(key, tie)))];
    this.terms = this.keys.flatMap((key, i): Term[] => {
      const term = {
        sql: `k${i}`,
        type: sortValue(new Parameters(), key).type,
        descending: key.descending,
      };
      // In both directions NaN follows the numbers.
      return term.type === 'float8' ? [{ sql: `k${i} = 'NaN'`, type: 'boolean' }, term] : [term];
    });
    this.cursor = parseToken(search.page_token, this.terms.length);
  }

  /** The indexed comparison that leaves the fewest runs, if that is fewer than `limit`. */
  async narrowest(limit: number): Promise<Comparison | undefined> {
    if (this.indexed.length === 0) return undefined;
    const p = new Parameters();
    const counts = this.indexed.map(
      (each) => `(SELECT count(*)::int FROM (${this.candidates(p, each)} LIMIT ${limit}) c)`,
    );
    const [row] = await this.db.query<{ counts: number[] }>(
      `SELECT ARRAY[${counts.join()}] AS counts`,
      p.values,
    );
    const fewest = Math.min(...(row?.counts ?? []));
    return fewest < limit ? this.indexed[row?.counts.indexOf(fewest) ?? 0] : undefined;
  }

  /** The start of the answer, from the first `window` runs in the leading key's index. */
  async walk(window: number): Promise<Row[]> {
    const p = new Parameters();
    const index = this.leadingIndex(p);
    if (!index) return [];
    const order = `ORDER BY value ${this.keys[0]?.descending ? 'DESC' : 'ASC'}`;
    const from = `(${index} ${order} FETCH FIRST ${window} ROWS WITH TIES) c`;
    // Stops as soon as it has a page, and everything that ties with the page's last value.
    const rows = `SELECT keyed.* FROM ${from}, LATERAL (${this.keyed(p)}) keyed
      WHERE ${afterSql(p, this.terms, this.cursor)}
      ${order} FETCH FIRST ${this.search.max_results + 1} ROWS WITH TIES`;
    return this.fetch(p, rows);
  }

  scan(narrow: Comparison | undefined): Promise<Row[]> {
    const p = new Parameters();
    const sources = (narrow ? [narrow] : this.indexed).map((each) => this.candidates(p, each));
    const rows =
      sources.length > 0
        ? `(${sources.join(' INTERSECT ')}) c, LATERAL (${this.keyed(p, 'c.run', narrow ? [narrow] : this.indexed)}) keyed`
        : `(${this.keyed(p, 'r.id')}) keyed`;
    return this.fetch(
      p,
      `SELECT keyed.* FROM ${rows} WHERE ${afterSql(p, this.terms, this.cursor)}`,
    );
  }

  private candidates(p: Parameters, comparison: Comparison): string {
    return candidatesSql(p, comparison, this.search.experiment_ids);
  }

  /** Selects `run` and `value` from the cursor onwards, if an index holds them in order. */
  private leadingIndex(p: Parameters): string | undefined {
    const [experiment, ...others] = this.search.experiment_ids;
    const [lead] = this.keys;
    if (!lead || experiment === undefined || others.length > 0) return undefined;
    const where = [`experiment_id = ${p.add(experiment, 'bigint')}`];
    const onwards = lead.descending ? '<=' : '>=';
    const { entity, key } = lead;
    if (entity === 'attribute') {
      if (key !== 'start_time') return undefined;
      if (this.cursor) where.push(`start_time ${onwards} ${p.add(this.cursor[0], 'bigint')}`);
      return `SELECT id AS run, start_time AS value FROM runs WHERE ${all(where)}`;
    }
    where.push(`key = ${p.add(key, 'text')}`);
    if (entity !== 'latest_metrics') {
      const start = startOf('value');
      if (this.cursor) where.push(`${start} ${onwards} ${startOf(p.add(this.cursor[0], 'text'))}`);
      return `SELECT * FROM (SELECT run, ${start} AS value FROM ${entity} WHERE ${all(where)}) i`;
    }
    if (this.cursor) {
      if (this.cursor[0] !== 'false') return undefined;
      where.push(`value ${onwards} ${p.add(this.cursor[1], 'float8')}`);
    }
    for (const bound of this.indexed.filter((each) => same(resolve(each), lead))) {
      where.push(condition(p, ['value', FLOAT], bound));
    }
    return `SELECT run, value FROM latest_metrics WHERE NOT nan AND ${all(where)}`;
  }

  /**
   * The candidate `c.run`, or else every run, if it passes, with its sort values. `OFFSET 0` keeps
   * the planner from rearranging.
   */
  private keyed(p: Parameters, run: 'c.run' | 'r.id' = 'c.run', passed: Comparison[] = []): string {
    const from = run === 'r.id' ? 'runs r' : '(SELECT * FROM runs WHERE id = c.run OFFSET 0) r';
    const values = this.keys.map((key, i) => `${sortValue(p, key).sql} AS k${i}`);
    const where = [
      `r.experiment_id = ANY(${p.add(this.search.experiment_ids, 'bigint[]')})`,
      inView('r.deleted_at', this.search.run_view_type),
      ...this.comparisons
        .filter((each) => !passed.includes(each))
        .map((each) => filterSql(p, each, run)),
    ];
    return `SELECT r.id, ${values.join(', ')} FROM ${from} WHERE ${all(where)} OFFSET 0`;
  }

  private fetch(p: Parameters, rows: string): Promise<Row[]> {
    const order = orderSql(this.terms);
    return this.db.query<Row>(
      `SELECT (SELECT ${RUN_JSON} FROM runs r WHERE r.id = page.id) AS json, ${cursorSql(this.terms)}
       FROM (SELECT * FROM (${rows}) passed ORDER BY ${order} LIMIT ${this.search.max_results + 1}) page
       ORDER BY ${order}`,
      p.values,
    );
  }
}

function same(a: RunField, b: RunField): boolean {
  return a.entity === b.entity && a.key === b.key;
}
