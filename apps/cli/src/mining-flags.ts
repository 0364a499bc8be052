// The miners' options as flags. Each is declared once, in libs/algorithms.
import { MINING_OPTIONS } from '@tunery/algorithms';
import { flagOf } from '@tunery/datasets';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { z } from 'zod';
import { duration, number } from './flags.ts';

type Schema = z.ZodOptional;

/** Where tasks share an option, the first one's description stands. */
const SCHEMAS = new Map<string, Schema>();
for (const { shape } of Object.values(MINING_OPTIONS)) {
  for (const [name, schema] of Object.entries(shape)) {
    if (name !== 'groupBy' && !SCHEMAS.has(name)) SCHEMAS.set(name, schema as Schema);
  }
}

/** Items joined by commas; `\,` is a comma within one. */
export function itemList(text: string, before: string[] = []): string[] {
  const items = text.split(/(?<!\\),/).map((item) => item.replaceAll('\\,', ',').trim());
  return [...before, ...items.filter(Boolean)];
}

/** A number, or a percentage such as `2%`. */
function amount(text: string): number {
  return text.endsWith('%') ? number(`${text.slice(0, -1)}e-2`) : number(text);
}

function bounds(text: string, before: Record<string, number> = {}): Record<string, number> {
  const pairs = text.split(',').map((pair) => {
    const [measure = '', value] = pair.split('=');
    if (value === undefined)
      throw new InvalidArgumentError('Write it as measure=value, such as lift=2.');
    return [measure.trim(), amount(value)];
  });
  return { ...before, ...Object.fromEntries(pairs) };
}

function optionFor(name: string, schema: Schema): Option {
  const make = (value: string): Option => new Option(`${flagOf(name)}${value}`, schema.description);
  if (/^(timeout|m..Gap)$/.test(name)) {
    return make(' <time>').argParser((text) =>
      /[a-z]$/.test(text) ? duration(text) : number(text),
    );
  }
  const inner = schema.unwrap() as z.ZodType;
  if (inner.type === 'boolean') return make('');
  if (inner.type === 'array') return make(' <list>').argParser(itemList);
  if (inner.type === 'record') return make(' <measure=value>').argParser(bounds);
  if (inner.type === 'number') return make(' <n>').argParser(amount);
  // Choices differ by task, so the miner checks them.
  const { options } = inner as z.ZodEnum;
  return make(name === 'sortBy' ? ' <measure>' : ` <${options.join('|')}>`);
}

export function withMiningFlags(command: Command): Command {
  for (const [name, schema] of SCHEMAS) {
    const tasks = Object.entries(MINING_OPTIONS).filter(([, { shape }]) => name in shape);
    const group = tasks.length === 7 ? 'every task' : tasks.map(([task]) => task).join(', ');
    command.addOption(optionFor(name, schema).helpGroup(`For ${group}:`));
  }
  return command;
}

/** The miners' options among all the flags given. */
export function miningOptions(flags: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(flags).filter(([name]) => SCHEMAS.has(name)));
}
