import { createWriteStream } from 'node:fs';
import { extname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { type CallOptions, InputError } from '@tunery/contracts';
import { isPostgresUrl, type TableData, writeTable, writeWhole } from '@tunery/datasets';
import { buildGraph, graphml, type GraphOptions, nodeLink } from './graph.ts';
import { pmml } from './pmml.ts';
import type { Results } from './results.ts';
import type { Rule } from './rows.ts';

export interface SaveOptions extends GraphOptions {
  /** One `table` (the default), four `relational` ones, or a node-link `graph` in JSON. */
  form?: 'table' | 'relational' | 'graph';
}

const TABLES = ['.csv', '.parquet', '.json', '.jsonl'];
const OTHERS = ['.pmml', '.graphml', '.patterns'];
type Pieces = AsyncIterable<string | Uint8Array> | Iterable<string | Uint8Array>;

/** What `target` and `form` ask for. Call it before mining, so that a slip costs nothing. */
export function outputKind(target: string, task: string, { form = 'table' }: SaveOptions): string {
  const extension = isPostgresUrl(target) ? 'postgres' : extname(target).toLowerCase();
  const tabular = extension === 'postgres' || TABLES.includes(extension);
  if (!tabular && !OTHERS.includes(extension)) {
    throw new InputError(
      `Cannot tell what to write to ${target}. End its name in ` +
        `${[...TABLES, ...OTHERS].join(', ')}, or give a postgres:// URL.`,
    );
  }
  if (form === 'graph' ? !/^\.(json|graphml)$/.test(extension) : form !== 'table' && !tabular) {
    const fits = form === 'graph' ? 'a .json or .graphml file' : 'a table file or PostgreSQL';
    throw new InputError(`--form ${form} needs ${fits}.`);
  }
  const kind = form === 'table' || extension === '.graphml' ? extension : form;
  const needsRules = ['relational', 'graph', '.graphml', '.pmml'].includes(kind);
  if (needsRules && !/^(top-)?rules$/.test(task) && !(kind === '.pmml' && task === 'itemsets')) {
    throw new InputError(`That output is for rules, and these are ${task}. Write them as a table.`);
  }
  return kind;
}

/** Four tables joined by `rule`, which numbers the rules from 1. */
function relational(results: Results, call: CallOptions): Record<string, TableData> {
  const table = (columns: TableData['columns'], rowsOf: (rule: Rule) => object[]): TableData => ({
    columns: { rule: 'integer', ...columns },
    batches: (async function* () {
      let rule = 0;
      for await (const batch of results.batches(Infinity, call)) {
        yield batch.flatMap((row) => (rule++, rowsOf(row).map((cells) => ({ ...cells, rule }))));
      }
    })(),
  });
  const columns = Object.entries(results.columns);
  const label = 'antecedentLabels' in results.columns ? { label: 'text' as const } : undefined;
  const side = (name: 'antecedent' | 'consequent'): TableData =>
    table({ item: 'text', ...label }, (rule) =>
      rule[name].map((item, at) => ({ item, label: rule[`${name}Labels`]?.[at] })),
    );
  const group = Object.fromEntries(columns.filter(([name]) => name === 'group'));
  const figures = columns.filter(([, type]) => type !== 'list' && type !== 'text');
  return {
    rules: table({ ...group, antecedentSize: 'integer', consequentSize: 'integer' }, (rule) => [
      {
        group: rule.group,
        antecedentSize: rule.antecedent.length,
        consequentSize: rule.consequent.length,
      },
    ]),
    antecedents: side('antecedent'),
    consequents: side('consequent'),
    statistics: table(Object.fromEntries(figures), (rule) => [rule]),
  };
}

/** `out.csv` becomes `out_rules.csv`, and `?table=out` becomes `?table=out_rules`. */
function suffixed(target: string, suffix: string): string {
  const place = isPostgresUrl(target) ? /([?&]table=[^&]*)(.*)$/ : /^(.*)(\.[^.]*)$/s;
  return target.replace(place, `$1_${suffix}$2`);
}

async function* csv(results: Results, call: CallOptions): AsyncGenerator<string | Uint8Array> {
  yield `${Object.keys(results.columns).join(',')}\n`;
  yield* results.pages(Infinity, call, true);
}

/** Returns the targets written. */
export async function savePatterns(
  results: Results,
  target: string,
  options: SaveOptions & CallOptions,
): Promise<string[]> {
  const kind = outputKind(target, results.task, options);
  if ('group' in results.columns && ['graph', '.graphml', '.pmml'].includes(kind)) {
    throw new InputError('That output holds one set of rules. Use --where, not --group-by.');
  }
  if (kind === 'relational') {
    const tables = Object.entries(relational(results, options));
    for (const [name, data] of tables) await writeTable(suffixed(target, name), data, options);
    return tables.map(([name]) => suffixed(target, name));
  }
  const writers: Record<string, () => Pieces | Promise<Pieces>> = {
    '.csv': () => csv(results, options),
    '.pmml': () => pmml(results, options),
    '.patterns': async () => [await results.toBytes(options)],
    '.graphml': async () => graphml(await buildGraph(results, options)),
    graph: async () => nodeLink(await buildGraph(results, options)),
  };
  const pieces = await writers[kind]?.();
  const { columns } = results;
  await (pieces
    ? writeWhole(target, (draft) => pipeline(pieces, createWriteStream(draft)))
    : writeTable(target, { columns, batches: results.pages(Infinity, options) }, options));
  return [target];
}
