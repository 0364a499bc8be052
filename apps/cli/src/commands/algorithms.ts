import { describeAlgorithm, describeAlgorithms } from '@tunery/algorithms';
import type { SpaceEntry } from '@tunery/contracts';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { withExample } from '../flags.ts';
import { short, table } from '../terminal/format.ts';

function rangeOf(entry: SpaceEntry | undefined): string {
  if (!entry) return '';
  if (entry.type === 'categorical') return entry.choices.join(', ');
  return `${short(entry.low)} to ${short(entry.high)}${entry.log ? ', log' : ''}`;
}

async function algorithms(
  context: Context,
  _flags: object,
  name: string | undefined,
): Promise<void> {
  const entries = name === undefined ? describeAlgorithms() : [describeAlgorithm(name)];
  context.print({ algorithms: entries }, () => {
    if (name === undefined) {
      const rows = entries.map((entry) => [entry.name, entry.needs.join(', '), entry.summary]);
      return [
        table(['name', 'needs', 'what it is'], rows),
        '',
        'For settings: tunery algorithms NAME',
      ];
    }
    const { summary, params, searchSpace } = entries[0]!;
    const rows = Object.entries(params).map(([key, param]) => [
      key,
      param.default,
      rangeOf(searchSpace[key]),
      `${param.description}${param.choices ? ` (${param.choices.join(', ')})` : ''}`,
    ]);
    return [summary, '', table(['parameter', 'default', 'searched', 'meaning'], rows)];
  });
}

export function define(program: Command): void {
  const command = program
    .command('algorithms')
    .description('List the algorithms, or the settings of one')
    .argument('[name]');
  withExample(command, 'algorithms', 'algorithms als').action(action(algorithms));
}
