// A study's test data as questions with known answers, to be put to a fitted model.
import { countsRepeats, type Protocol } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';

export interface TestCase {
  id: string;
  /** What a request holds. */
  subject: { user?: string; items?: string[] };
  /** All that the model knows of them, oldest first. */
  history: string[];
  taken: Set<string>;
}

/** As a `Signal` is stored: the stage, from 2 on showing interest, plus 8 for a kind to predict. */
const showsInterest = (signal = 12): boolean => (signal & 7) >= 2;
const isTarget = (signal = 12): boolean => showsInterest(signal) && signal >= 8;

/** The items of each user or basket that `keep` accepts, oldest first. */
function itemsBy(
  columns: ReturnType<Dataset['table']['columns']>,
  role: 'user' | 'basket',
  keep: (id: string) => boolean,
  counts: (signal?: number) => boolean,
): Map<string, string[]> {
  const { item, time, signals } = columns;
  const { codes, names } = (columns[role] ?? columns.user ?? columns.basket)!;
  const rows = names.map((id) => (keep(id) ? ([] as number[]) : undefined));
  codes.forEach((code, row) => void (counts(signals?.[row]) && rows[code]?.push(row)));
  const items = new Map<string, string[]>();
  rows.forEach((own, code) => {
    if (time) own?.sort((a, b) => time[a]! - time[b]! || a - b);
    if (own?.length)
      items.set(
        names[code]!,
        own.map((row) => item.names[item.codes[row]!]!),
      );
  });
  return items;
}

/** Up to `most` cases, evenly spread. `whole` holds the hidden rows with the rest of their baskets. */
export function testCases(
  { goal, split }: Protocol,
  { visible, hidden, whole }: Record<'visible' | 'hidden' | 'whole', Dataset>,
  most: number,
): TestCase[] {
  const role = goal === 'cart' || split === 'baskets' ? 'basket' : 'user';
  const all = [...itemsBy(hidden.table.columns(), role, () => true, isTarget)];
  const chosen = new Map(all.filter((_, at) => at % Math.ceil(all.length / most) === 0));
  const strangers = role === 'basket' || split === 'users';
  const source = (strangers ? whole : visible).table.columns();
  const known = itemsBy(source, role, (id) => chosen.has(id), showsInterest);
  const cases = [...chosen].map(([id, later]): TestCase => {
    const before = known.get(id) ?? [];
    if (strangers) {
      const items = before.filter((item) => !later.includes(item));
      return { id, subject: { items }, history: items, taken: new Set(later) };
    }
    if (goal === 'next') {
      const items = later.slice(0, -1);
      const history = [...before, ...items];
      return { id, subject: { user: id, items }, history, taken: new Set(later.slice(-1)) };
    }
    const had = new Set(countsRepeats(goal) ? [] : before);
    const taken = new Set(later.filter((item) => !had.has(item)));
    return { id, subject: { user: id }, history: before, taken };
  });
  return cases.filter(({ taken }) => taken.size > 0);
}
