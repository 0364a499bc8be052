import { LimitError } from '@tunery/contracts';
import { nativeCall, nativeSync, type Session } from '@tunery/datasets';
import { type BasketLines, NativePairCounter, type PairBatch } from '@tunery/native';

export interface Minimums {
  minCount: number;
  minSupport: number;
  minConfidence: number;
  minLift: number;
  top: number | undefined;
  /** The χ² above which a pair is significant. */
  critical: number;
  maxResults: number;
}

const BATCH_ROWS = 2 ** 17;

export const SUMMARISED = ['Support', 'Lift', 'ChiSquared'];

/**
 * Makes the table `pairs`, in order of slot `a` and then of rank, with ties to the lower slot `b`; and
 * `spans`, which sums up each slot's pairs.
 */
export async function countPairs(
  session: Session,
  lines: BasketLines,
  least: Minimums,
  priced: boolean,
): Promise<void> {
  const money = priced
    ? ', a_quantity DOUBLE, a_revenue DOUBLE, b_quantity DOUBLE, b_revenue DOUBLE'
    : '';
  const ranges = SUMMARISED.map(
    (name) => `min${name} DOUBLE, sum${name} DOUBLE, max${name} DOUBLE`,
  );
  await session.run(`CREATE TABLE pairs (a UINTEGER, b UINTEGER, rank UINTEGER, partners UINTEGER,
    n UINTEGER${money});
    CREATE TABLE spans (slot DOUBLE, rules DOUBLE, significant DOUBLE, ${ranges.join(', ')})`);
  const { signal, threads, onProgress } = session.call;
  const total = lines.total.length;
  const counter = nativeSync(() => new NativePairCounter(lines, JSON.stringify(least)));
  const count = (): Promise<PairBatch> =>
    nativeCall({ signal, threads }, (job) => counter.next(job, BATCH_ROWS));
  let next: Promise<PairBatch> | undefined = count();
  try {
    for (let written = 0; next;) {
      const { whole, amounts, spans, done }: PairBatch = await next;
      written += whole[0]!.length;
      if (written > least.maxResults) {
        throw new LimitError(
          `There are more than ${least.maxResults} pairs. Narrow them with --min-count or --top, or raise --max-results.`,
        );
      }
      // The next batch is counted, on another thread, while this one is appended.
      next = done < total ? count() : undefined;
      session.append('pairs', [...whole, ...(priced ? amounts : [])]);
      session.append('spans', spans);
      onProgress?.({ stage: 'pairs', done, total });
    }
  } finally {
    await next?.catch(() => {});
    counter.dispose();
  }
}
