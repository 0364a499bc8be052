// A finished study as one HTML file, with no script and nothing to fetch.
import {
  type EvidenceExample,
  type EvidenceGroup,
  LIST_TITLES,
  type StudyEvidence,
  type StudyResult,
  verdictWords,
} from '@tunery/contracts';

/** Markup that has been escaped. Anything else that is put into `html` is text. */
class Markup {
  constructor(readonly text: string) {}
}
type Part = Markup | string | number | Part[];

function escaped(part: Part): string {
  if (Array.isArray(part)) return part.map(escaped).join('');
  if (part instanceof Markup) return part.text;
  return String(part).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

const markup = (pieces: TemplateStringsArray, ...parts: Part[]): Markup =>
  new Markup(pieces.map((piece, at) => piece + escaped(parts[at] ?? '')).join(''));

const STYLE = new Markup(`
:root { color-scheme: light dark; --muted: #565d6d; --line: #e2e5ec; --good: #0b6b45; --bad: #b3261e }
@media (prefers-color-scheme: dark) { :root { --muted: #a3a9b8; --line: #2a2e3b; --good: #5fd6a0; --bad: #ff9a92 } }
body { max-width: 60rem; margin: 2rem auto; padding: 0 1rem; font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; line-height: 1.25; margin: 0 0 1rem } h2 { margin: 2.2rem 0 .2rem; font-size: 1.15rem } h4 { margin: 0 }
.better, .hit { color: var(--good) } .worse { color: var(--bad) } .hit { font-weight: 600 } .muted, th { color: var(--muted) }
dt { font-weight: 600; margin-top: .6rem } dd { margin: 0 }
table { width: 100%; table-layout: fixed; border-collapse: collapse; font-variant-numeric: tabular-nums; margin-top: .6rem }
th, td { padding: .4rem .5rem .4rem 0; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top }
.bar { height: 6px; border-radius: 3px; background: #6366f1 } td + td + td .bar { background: #f59e0b }
.lists { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fit, minmax(14rem, 1fr)) } ol, ul { margin: .3rem 0; padding-left: 1.6rem }
`);

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
const score = (value: number): string => value.toFixed(4);

function comparison(
  titles: string[],
  rows: { name: string; winner: number; list: number }[],
  shown: (value: number) => string,
): Markup {
  const most = Math.max(...rows.flatMap(({ winner, list }) => [winner, list])) || 1;
  const cell = (value: number): Markup =>
    markup`<td>${shown(value)}<div class="bar" style="width: ${percent(value / most)}"></div></td>`;
  const body = rows.map(
    ({ name, winner, list }) => markup`<tr><td>${name}</td>${cell(winner)}${cell(list)}</tr>`,
  );
  return markup`<table><tr>${titles.map((title) => markup`<th>${title}</th>`)}</tr>${body}</table>`;
}

function example(one: EvidenceExample): Markup {
  const marked = (items: EvidenceExample['taken']): Markup[] =>
    items.map(({ title, hit }) =>
      hit ? markup`<li class="hit">${title} ✓</li>` : markup`<li>${title}</li>`,
    );
  return markup`<h3>${one.standing}: ${one.id}</h3><div class="lists">
<div><h4>Before (${one.history.length} of ${one.historyLength})</h4><ul>${one.history.map((title) => markup`<li>${title}</li>`)}</ul></div>
<div><h4>Recommended</h4><ol>${marked(one.recommended)}</ol></div>
<div><h4>Then took (${one.taken.length} of ${one.takenLength})</h4><ul>${marked(one.taken)}</ul></div></div>`;
}

export function reportPage(study: string, result: StudyResult, evidence: StudyEvidence): string {
  const { headline, answers, next } = verdictWords(study, result);
  const { windows, users, items, examples, k, cases } = evidence;
  const sides = [result.best.algorithm, `${LIST_TITLES[evidence.list]} list`];
  const groups = (title: string, rows: EvidenceGroup[]): Markup =>
    comparison(
      [title, ...sides],
      rows.map((row) => ({
        ...row,
        name: `${row.name} (${row.taken.toLocaleString('en')} taken)`,
      })),
      percent,
    );
  const leaders = result.leaderboard.map(
    (row) =>
      markup`<tr><td>${row.algorithm}</td><td>${row.estimated ? 'about ' : ''}${score(row.score)}</td><td>${row.trials}</td></tr>`,
  );
  const settings = Object.entries(result.best.params).map((pair) => pair.map(String).join('='));
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="content-security-policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${study} · Tunery</title><style>${STYLE}</style></head><body><main>
<p class="muted">The study ${study}</p>
<h1 class="${result.verdict ?? ''}">${headline}</h1>
<p>A plain list needs no model: it shows the best sellers, what is trending, or what the user bought before.</p>
<dl>${answers.map(([question, answer]) => markup`<dt>${question}</dt><dd>${answer}</dd>`)}
<dt>What to do next</dt><dd>${next.advice} <code>${next.command}</code></dd></dl>
${windows.length > 0 ? markup`<h2>Score by window</h2><p class="muted">The search chose the winner on all but the last row, so those flatter it.</p>${comparison([result.metric, ...sides], windows, score)}` : ''}
<h2>Who gains</h2>
<p class="muted">Of the items that were taken in the test data, the share that was in the top ${k}, over ${cases.toLocaleString('en')} cases.</p>
${groups('Users', users)}${groups('Items', items)}
<h2>Examples</h2>${examples.map(example)}
<h2>What was tried</h2>
<table><tr><th>Algorithm</th><th>${result.metric} on validation</th><th>Trials</th></tr>${leaders}</table>
<p class="muted">The winner's settings: ${settings.join(', ') || 'none'}.</p>
</main></body></html>
`.text;
}
