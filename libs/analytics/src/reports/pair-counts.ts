// Counts pairs item by item into dense sums, as a sparse product XᵀX does. A self-join in SQL
// would put every pair of every basket through a hash table, and then sort them all to rank them.
import { setImmediate as turn } from 'node:timers/promises';
import { LimitError, throwIfCancelled } from '@tunery/contracts';
import type { Session } from '@tunery/datasets';

/** A line per basket and slot, in order of basket. A slot is an item within one part. */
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

/** Lines of each slot, as a compressed index, and where each line's basket starts and ends. */
function indexOf({ basket, slot, total }: Lines) {
  const starts = new Uint32Array(total.length + 1);
  for (const own of slot) starts[own + 1]!++;
  for (let at = 0; at < total.length; at++) starts[at + 1]! += starts[at]!;
  const next = starts.slice();
  const [lines, from, to] = [0, 1, 2].map(() => new Uint32Array(slot.length));
  for (let first = 0, end = 0; first < slot.length; first = end) {
    while (end < slot.length && basket[end] === basket[first]) end++;
    for (let line = first; line < end; line++) {
      const at = next[slot[line]!]!++;
      lines![at] = line;
      from![at] = first;
      to![at] = end;
    }
  }
  return { starts, lines: lines!, from: from!, to: to! };
}

const SUMS = 5;
const BATCH_ROWS = 2 ** 17;

/** Adds up the lines that share a basket with slot `a`. Gives how many slots it put in `seen`. */
function accumulate(
  { slot, quantity, revenue }: Lines,
  { starts, lines, from, to }: ReturnType<typeof indexOf>,
  a: number,
  sums: Float64Array,
  seen: Uint32Array,
): number {
  let found = 0;
  for (let at = starts[a]!; at < starts[a + 1]!; at++) {
    const ownQuantity = quantity[lines[at]!]!;
    const ownRevenue = revenue[lines[at]!]!;
    for (let line = from[at]!, end = to[at]!; line < end; line++) {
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

/** Makes the table `pairs`, in order of slot `a` and then of χ², with ties to the lower slot `b`. */
export async function countPairs(session: Session, data: Lines, least: Minimums): Promise<void> {
  await session.run(`CREATE TABLE pairs (a UINTEGER, b UINTEGER, rank UINTEGER, partners UINTEGER,
    n UINTEGER, a_quantity DOUBLE, a_revenue DOUBLE, b_quantity DOUBLE, b_revenue DOUBLE)`);
  const index = indexOf(data);
  const { starts } = index;
  const slots = data.total.length;
  const [sums, seen] = [new Float64Array(slots * SUMS), new Uint32Array(slots)];
  // χ² with the partner in its lowest bits sorts natively, with no comparator.
  const keys = new Float64Array(slots);
  const words = new Uint32Array(keys.buffer);
  const mask = 2 ** Math.ceil(Math.log2(slots + 1)) - 1;
  const whole = Array.from({ length: 5 }, () => new Uint32Array(BATCH_ROWS + slots));
  const parts = Array.from({ length: SUMS - 1 }, () => new Float64Array(BATCH_ROWS + slots));
  let [rows, written, paused] = [0, 0, performance.now()];
  for (let a = 0; a < slots; a++) {
    if (!data.wanted[a]) continue;
    const found = accumulate(data, index, a, sums, seen);
    const [total, countA] = [data.total[a]!, starts[a + 1]! - starts[a]!];
    let partners = 0;
    for (let at = 0; at < found; at++) {
      const b = seen[at]!;
      const [n, countB] = [sums[b * SUMS]!, starts[b + 1]! - starts[b]!];
      if (b === a || n < least.minCount) continue;
      if (n / total < least.minSupport || n / countA < least.minConfidence) continue;
      if ((n * total) / (countA * countB) < least.minLift) continue;
      const spread = countA * countB * (total - countA) * (total - countB);
      keys[partners] = spread === 0 ? 0 : (total * (n * total - countA * countB) ** 2) / spread;
      words[2 * partners] = (words[2 * partners]! | mask) - b;
      partners++;
    }
    keys.subarray(0, partners).sort();
    for (let rank = 1; rank <= Math.min(partners, least.top); rank++, rows++) {
      const b = ~words[2 * (partners - rank)]! & mask;
      whole[0]![rows] = a;
      whole[1]![rows] = b;
      whole[2]![rows] = rank;
      whole[3]![rows] = partners;
      whole[4]![rows] = sums[b * SUMS]!;
      for (let sum = 1; sum < SUMS; sum++) parts[sum - 1]![rows] = sums[b * SUMS + sum]!;
    }
    for (let at = 0; at < found; at++) {
      for (let sum = seen[at]! * SUMS, end = sum + SUMS; sum < end; sum++) sums[sum] = 0;
    }
    if (written + rows > least.maxResults) {
      throw new LimitError(
        `There are more than ${least.maxResults} pairs. Narrow them with --min-count or --top, or raise --max-results.`,
      );
    }
    if (rows >= BATCH_ROWS) {
      session.append('pairs', [...whole, ...parts], rows);
      [written, rows] = [written + rows, 0];
    }
    if (performance.now() - paused < 50) continue;
    // A worker must renew its lease meanwhile, and Ctrl-C must be heard.
    await turn();
    throwIfCancelled(session.call.signal);
    session.call.onProgress?.({ stage: 'pairs', done: a, total: slots });
    paused = performance.now();
  }
  session.append('pairs', [...whole, ...parts], rows);
}
