// Where the weights of views and carts start. A short study tries few others, so it matters.
import type { Shape } from '@tunery/algorithms';
import type { Dataset } from '@tunery/datasets';

/** As `Signal` in the core: the stage, plus 8 for a kind to predict. */
const [STAGES, TARGET] = [{ view: 2, cart: 3, purchase: 4 }, 8];
/** Enough to estimate three rates, in a fraction of a second. */
const SAMPLE_ROWS = 300_000;

/**
 * How much more often than a purchase each kind is followed by a target event of the same user and
 * item, within the earliest `share` of the events.
 */
export function followRates(
  { table, rows }: Dataset,
  kinds: NonNullable<Shape['kinds']>,
  share: number,
): Shape['kinds'] {
  const { user, item, time, signals } = table.columns();
  if (!user || !time || !signals) return kinds;
  const [step, sample] = [Math.ceil(rows / SAMPLE_ROWS), [] as number[]];
  user.codes.forEach((code, row) => {
    if (code < user.names.length && code % step === 0 && Number.isFinite(time[row]))
      sample.push(row);
  });
  const early = sample
    .sort((a, b) => time[a]! - time[b]!)
    .slice(0, Math.floor(share * sample.length));
  // One of each outcome is added, so that a kind with few events stays near the others.
  const [events, followed] = [Array<number>(TARGET).fill(2), Array<number>(TARGET).fill(1)];
  const lastTarget = new Map<number, number>();
  for (const row of early.reverse()) {
    const [pair, stage] = [
      user.codes[row]! * item.names.length + item.codes[row]!,
      signals[row]! % TARGET,
    ];
    events[stage]!++;
    if (time[row]! < (lastTarget.get(pair) ?? -Infinity)) followed[stage]!++;
    if (signals[row]! >= TARGET + STAGES.view && !lastTarget.has(pair))
      lastTarget.set(pair, time[row]!);
  }
  const rate = (stage: number): number => followed[stage]! / events[stage]!;
  const names = Object.keys(kinds) as (keyof typeof kinds)[];
  return Object.fromEntries(
    names.map((kind) => [kind, rate(STAGES[kind]) / rate(STAGES.purchase)]),
  );
}
