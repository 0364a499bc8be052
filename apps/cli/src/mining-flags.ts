// The miners' options as flags. Each is declared once, in libs/algorithms.
import { MINING_OPTIONS } from '@tunery/algorithms';
import type { Command } from 'commander';
import type { z } from 'zod';
import { optionFor } from './schema-flags.ts';

type Schema = z.ZodOptional;

/** Where tasks share an option, the first one's description stands. */
const SCHEMAS = new Map<string, Schema>();
for (const { shape } of Object.values(MINING_OPTIONS)) {
  for (const [name, schema] of Object.entries(shape)) {
    if (name !== 'groupBy' && !SCHEMAS.has(name)) SCHEMAS.set(name, schema as Schema);
  }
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
