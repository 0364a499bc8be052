// Makes a flag from the schema of an option that a library declares.
import { flagOf } from '@tunery/datasets';
import { InvalidArgumentError, Option } from 'commander';
import type { z } from 'zod';
import { duration, number } from './flags.ts';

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

export function optionFor(name: string, schema: z.ZodOptional): Option {
  const make = (value: string): Option => new Option(`${flagOf(name)}${value}`, schema.description);
  if (/^(timeout|m..Gap)$/.test(name)) {
    return make(' <time>').argParser((text) =>
      /[a-z]$/.test(text) ? duration(text) : number(text),
    );
  }
  const inner = schema.unwrap() as z.ZodType;
  if (inner.type === 'boolean') return make('');
  if (inner.type === 'array' && (inner as z.ZodArray<z.ZodType>).element.type === 'number') {
    return make(' <list>').argParser((text) => text.split(',').map(amount));
  }
  if (inner.type === 'array' || inner.type === 'union') return make(' <list>').argParser(itemList);
  if (inner.type === 'record') return make(' <measure=value>').argParser(bounds);
  if (inner.type === 'number') return make(' <n>').argParser(amount);
  if (inner.type !== 'enum') return make(inner.type === 'string' ? ' <date>' : ' <name>');
  // Choices may differ by task, so the library checks them.
  const { options } = inner as z.ZodEnum;
  return make(name === 'sortBy' ? ' <measure>' : ` <${options.join('|')}>`);
}
