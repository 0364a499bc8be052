// What each kind of event says of a user's interest, told from the words that logs use for it.
import { InputError } from '@tunery/contracts';
import type { ReadOptions } from '../options.ts';
import type { EventKind, Meaning } from '../report.ts';
import type { TableColumn } from '../table.ts';
import { share } from './cells.ts';
import { plainName } from './names.ts';

/** The first that fits wins, so `remove_from_cart` is no cart and `view_cart` no view. */
const MEANINGS: [Meaning, RegExp][] = [
  ['refund', /refund|chargeback|\breturn(s|ed)?\b|^(order |purchase )?cancel\w*( order)?$/],
  [
    'against',
    /remov|delet|dislik|\bun(lik|fav|follow|sav|subscr|cart|wish)|dismiss|down ?vot|thumbs? ?down|not ?interest|cancel|\b(hide|hidden|skip|skipped|block|blocked|reject|rejected)\b/,
  ],
  ['purchase', /(checkout|order) ?complet|complet\w* (checkout|order)/],
  [
    'cart',
    /cart|basket|wish ?list|favou?rit|bookmark|checkout|(payment|shipping) info|up ?vot|thumbs? ?up|\b(bag|fav|liked?|saved?|follow|shared?)\b/,
  ],
  ['impression', /impression|list ?view|view \w+ list|\b(shown|exposure)\b/],
  [
    'view',
    /view|click|\b(pv|select|detail|play|played|watch|watched|listen|read|visit|open|browse|search)\b/,
  ],
  [
    'purchase',
    /purchas|\b(buy|bought|order|ordered|transaction|payment|paid|sale|sold|booking|conversion)\b/,
  ],
];

export function meaningOf(kind: string): Meaning | undefined {
  const words = kind
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .replace(/[^\p{L}\p{N}]+/gu, ' ')
    .trim()
    .toLowerCase();
  return words.length > 40 ? undefined : MEANINGS.find(([, pattern]) => pattern.test(words))?.[0];
}

/** How surely a column holds kinds of events: 0 is surest, -1 not at all. */
export function kindsRank({ name, sample }: TableColumn): number {
  const [plain, kinds] = [plainName(name.replace(/:token$/, '')), [...new Set(sample)]];
  if (kinds.length === 0 || kinds.length > 100 || /status|state/.test(plain)) return -1;
  const known = share(kinds, (kind) => meaningOf(kind) !== undefined);
  if (/^(event|behaviou?r|interaction|action|activity|feedback)(type|kind)$/.test(plain)) {
    return known > 0 || kinds.length <= 10 ? 0 : -1;
  }
  // An "event" may also be a concert, and a "type" that of the product.
  if (/^(event|eventname|behaviou?r|interaction|action|activity|feedback)$/.test(plain))
    return known >= 0.25 ? 1 : -1;
  if (/^(transaction|record|line|entry)?(type|kind)$/.test(plain)) return known > 0.5 ? 2 : -1;
  return /^\d+$/.test(plain) && known === 1 && new Set(kinds.map(meaningOf)).size > 1 ? 3 : -1;
}

/** As `Signal` in the core: the stage, plus 8 for a kind to predict. */
export const STAGES: Record<Meaning, number> = {
  against: 0,
  refund: 1,
  impression: 2,
  unknown: 2,
  view: 2,
  cart: 3,
  purchase: 4,
};
export const TARGET = 8;

export interface Kinds {
  /** One for each kind that was counted. */
  signals: number[];
  kinds: EventKind[];
  /** The targets that were named and do not occur. */
  absent: string[];
}

/** `counted` has each kind as it is spelled, with its rows. */
export function readKinds(
  counted: [string, number][],
  column: string,
  options: ReadOptions,
): Kinds {
  const wanted = [options.targetEvent ?? []]
    .flat()
    .flatMap((names) => names.split(','))
    .map((name) => name.trim());
  const spelled = (name: string, kind: string): boolean => plainName(name) === plainName(kind);
  // "purchase" also finds a log's "buy" or "Order Completed".
  const names = (name: string, kind: string): boolean =>
    counted.some(([own]) => spelled(name, own))
      ? spelled(name, kind)
      : meaningOf(name) !== undefined && meaningOf(name) === meaningOf(kind);
  const absent = wanted.filter(
    (name) => !counted.some(([kind, rows]) => rows > 0 && names(name, kind)),
  );
  if (wanted.length > 0 && absent.length === wanted.length) {
    const held = counted.flatMap(([kind]) => kind.trim() || []).slice(0, 30);
    throw new InputError(
      `The column "${column}" has no event "${absent[0]}". Choose --target-event from: ${held.join(', ')}.`,
    );
  }
  const kinds = new Map<string, EventKind>();
  const signals = counted.map(([kind, rows]) => {
    const named = wanted.some((name) => names(name, kind));
    const usual = meaningOf(kind) ?? 'unknown';
    const meaning =
      named && STAGES[usual] < STAGES.view
        ? 'purchase'
        : named && usual === 'unknown'
          ? 'purchase'
          : usual;
    const target = wanted.length > 0 ? named : !/^(against|refund|impression)$/.test(meaning);
    const known = kinds.get(plainName(kind)) ?? { kind: kind.trim(), meaning, target, rows: 0 };
    kinds.set(plainName(kind), { ...known, rows: known.rows + rows });
    const cancelsNothing = meaning === 'refund' && (options.returns ?? 'net') !== 'net';
    return STAGES[cancelsNothing ? 'against' : meaning] + (target ? TARGET : 0);
  });
  const found = [...kinds.values()].filter(({ rows }) => rows > 0).sort((a, b) => b.rows - a.rows);
  return { signals, kinds: found.slice(0, 100), absent };
}
