// Counts pairs item by item into dense sums, as a sparse product XᵀX does. A self-join in SQL
// would put every pair of every basket through a hash table, and then sort them all to rank them.
import { setImmediate as turn } from 'node:timers/promises';
import { LimitError, throwIfCancelled } from '@tunery/contracts';
import type { Session } from '@tunery/datasets';

/** A line per basket and slot, in order of basket. */
export interface Lines {
  basket: Uint32Array;
  slot: Uint32Array;
  quantity: Float64Array;
  revenue: Float64Array;
  /** By slot: the baskets in its part, and whether its partners are wanted. */
  total: Uint32Array;
  wanted: Uint32Array;
}

export interface Minimums {
  minCount: number;
  minSupport: number;
  minConfidence: number;
  minLift: number;
  top: number;
  maxResults: number;
}

const SUMS = 5;
const BATCH_ROWS = 2 ** 17;
const codes = (length: number): Uint32Array => new Uint32Array(length);

class PairCounter {
  /** The rows that wait to be appended, in the columns of `pairs`. */
  readonly whole: Uint32Array[];
  readonly amounts: Float64Array[];
  rows = 0;
  /** Slot s has the entries from `starts[s]`: its line, and where that line's basket starts and ends. */
  private readonly starts: Uint32Array;
  private readonly entries: Uint32Array;
  /** By slot: the baskets shared with the present one, then quantity and revenue of each side. */
  private readonly sums: Float64Array;
  private readonly seen: Uint32Array;
  /** χ² with the partner in its lowest bits, which sorts natively, with no comparator. */
  private readonly keys: Float64Array;
  private readonly words: Uint32Array;
  private readonly mask: number;

  constructor(
    private readonly data: Lines,
    private readonly least: Minimums,
  ) {
    const { basket, slot, total } = data;
    const slots = total.length;
    const [starts, entries] = [codes(slots + 1), codes(3 * slot.length)];
    for (let line = 0; line < slot.length; line++) starts[slot[line]! + 1]!++;
    for (let at = 0; at < slots; at++) starts[at + 1]! += starts[at]!;
    const next = starts.slice();
    for (let first = 0, end = 0; first < slot.length; first = end) {
      while (end < slot.length && basket[end] === basket[first]) end++;
      for (let line = first; line < end; line++) {
        const at = 3 * next[slot[line]!]!++;
        entries[at] = line;
        entries[at + 1] = first;
        entries[at + 2] = end;
      }
    }
    this.starts = starts;
    this.entries = entries;
    this.sums = new Float64Array(slots * SUMS);
    this.seen = codes(slots);
    this.keys = new Float64Array(slots);
    this.words = new Uint32Array(this.keys.buffer);
    this.mask = 2 ** Math.ceil(Math.log2(slots + 1)) - 1;
    this.whole = Array.from({ length: 5 }, () => codes(BATCH_ROWS + slots));
    this.amounts = Array.from({ length: SUMS - 1 }, () => new Float64Array(BATCH_ROWS + slots));
  }

  /** Adds up the lines that share a basket with slot `a`. Gives how many slots it put in `seen`. */
  private accumulate(a: number): number {
    const { starts, entries, sums, seen } = this;
    const { slot, quantity, revenue } = this.data;
    let found = 0;
    for (let at = 3 * starts[a]!, last = 3 * starts[a + 1]!; at < last; at += 3) {
      const ownQuantity = quantity[entries[at]!]!;
      const ownRevenue = revenue[entries[at]!]!;
      for (let line = entries[at + 1]!, end = entries[at + 2]!; line < end; line++) {
        const sum = slot[line]! * SUMS;
        if (sums[sum]!++ === 0) seen[found++] = slot[line]!;
        sums[sum + 1]! += ownQuantity;
        sums[sum + 2]! += ownRevenue;
        sums[sum + 3]! += quantity[line]!;
        sums[sum + 4]! += revenue[line]!;
      }
    }
    return found;
  }

  /** Puts the partners that pass in `keys`, worst first, and gives how many. */
  private rank(a: number, found: number): number {
    const { starts, sums, seen, keys, words, mask } = this;
    const { minCount, minSupport, minConfidence, minLift } = this.least;
    const total = this.data.total[a]!;
    const countA = starts[a + 1]! - starts[a]!;
    let partners = 0;
    for (let at = 0; at < found; at++) {
      const b = seen[at]!;
      const n = sums[b * SUMS]!;
      const countB = starts[b + 1]! - starts[b]!;
      if (b === a || n < minCount || n / total < minSupport || n / countA < minConfidence) continue;
      if ((n * total) / (countA * countB) < minLift) continue;
      const excess = n * total - countA * countB;
      const spread = countA * countB * (total - countA) * (total - countB);
      keys[partners] = spread === 0 ? 0 : (total * excess * excess) / spread;
      words[2 * partners] = (words[2 * partners]! | mask) - b;
      partners++;
    }
    // Doubles that are not negative sort as their bits do, and integers sort sooner.
    new BigUint64Array(keys.buffer, 0, partners).sort();
    return partners;
  }

  private emit(a: number, partners: number): void {
    const { sums, words, mask, rows, whole, amounts } = this;
    const kept = Math.min(partners, this.least.top);
    const [slots, others, ranks, sizes, counts] = whole;
    slots!.fill(a, rows, rows + kept);
    sizes!.fill(partners, rows, rows + kept);
    for (let at = 0; at < kept; at++) {
      const b = ~words[2 * (partners - 1 - at)]! & mask;
      others![rows + at] = b;
      ranks![rows + at] = at + 1;
      counts![rows + at] = sums[b * SUMS]!;
      for (let sum = 1; sum < SUMS; sum++) {
        amounts[sum - 1]![rows + at] = Math.floor(sums[b * SUMS + sum]! * 1e6 + 0.5) / 1e6;
      }
    }
    this.rows += kept;
  }

  /** Adds the rows of slot `a`. */
  count(a: number): void {
    const { sums, seen } = this;
    const found = this.accumulate(a);
    this.emit(a, this.rank(a, found));
    for (let at = 0; at < found; at++) {
      for (let sum = seen[at]! * SUMS, end = sum + SUMS; sum < end; sum++) sums[sum] = 0;
    }
  }
}

/** Makes the table `pairs`, in order of slot `a` and then of χ², with ties to the lower slot `b`. */
export async function countPairs(
  session: Session,
  data: Lines,
  least: Minimums,
  priced: boolean,
): Promise<void> {
  const amounts = priced
    ? ', a_quantity DOUBLE, a_revenue DOUBLE, b_quantity DOUBLE, b_revenue DOUBLE'
    : '';
  await session.run(`CREATE TABLE pairs (a UINTEGER, b UINTEGER, rank UINTEGER, partners UINTEGER,
    n UINTEGER${amounts})`);
  const counter = new PairCounter(data, least);
  const slots = data.total.length;
  let [written, paused] = [0, performance.now()];
  for (let a = 0; a < slots; a++) {
    if (data.wanted[a]) counter.count(a);
    if (written + counter.rows > least.maxResults) {
      throw new LimitError(
        `There are more than ${least.maxResults} pairs. Narrow them with --min-count or --top, or raise --max-results.`,
      );
    }
    if (counter.rows >= BATCH_ROWS || a === slots - 1) {
      session.append('pairs', [...counter.whole, ...(priced ? counter.amounts : [])], counter.rows);
      written += counter.rows;
      counter.rows = 0;
    }
    if (performance.now() - paused < 50) continue;
    // A worker must renew its lease meanwhile, and Ctrl-C must be heard.
    await turn();
    throwIfCancelled(session.call.signal);
    session.call.onProgress?.({ stage: 'pairs', done: a, total: slots });
    paused = performance.now();
  }
}
