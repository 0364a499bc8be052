import type { Params } from '@tunery/contracts';

const SOURCES: Record<string, string> = {
  latestVisit: "the user's latest visit",
  trend: 'trends',
  popularity: 'popularity',
  itemAge: "the item's age",
  repeatRate: "the item's repeat rate",
  repeats: "the user's repeats",
  recency: 'how lately the user took the item',
  kind: 'whether it was viewed, put in a cart or bought',
  activity: "the user's activity",
};

/** What each member and kind of feature contributed to a ranker, if the figures are a ranker's. */
export function describeContributions(
  params: Params,
  figures: Record<string, number>,
): string | undefined {
  const members = String(params.members).split(',');
  const names: Record<string, string> = {
    ...SOURCES,
    ...Object.fromEntries(members.map((name, at) => [`member${at + 1}`, name.trim()])),
  };
  const shares = Object.entries(names)
    .map(([key, name]) => ({ name, percent: Math.round(100 * (figures[`gain.${key}`] ?? 0)) }))
    .filter(({ percent }) => percent > 0)
    .sort((a, b) => b.percent - a.percent)
    .map(({ name, percent }) => `${name} (${percent}%)`);
  return shares.length > 0
    ? `What the ranker's trees gained came from ${new Intl.ListFormat('en-GB').format(shares)}.`
    : undefined;
}
