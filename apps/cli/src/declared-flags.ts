// Flags from the options that the contracts declare.
import { infoOf, InputError, type OptionInfo, type OptionsOf } from '@tunery/contracts';
import { readConfig } from '@tunery/datasets';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { z } from 'zod';
import { duration, each, list, number, setting, share, wholeNumber } from './flags.ts';

type Group = Record<string, z.ZodOptional>;
type Parser = (text: string, before: never) => unknown;

const READERS: Partial<Record<NonNullable<OptionInfo['reads']>, Parser>> = {
  duration,
  repeated: each,
  share,
  settings: setting,
};

function listAmong(choices: readonly string[]): Parser {
  return (text, before: string[] | undefined) => {
    const values = list(text, before);
    if (values.every((value) => choices.includes(value))) return values;
    throw new InvalidArgumentError(`Allowed choices are ${choices.join(', ')}.`);
  };
}

function flagFor(schema: z.ZodOptional): Option {
  const { flag, help, usual, reads, choices, range } = infoOf(schema)!;
  const option = new Option(flag, usual ? `${help} (default: ${usual})` : help);
  const { type } = schema.unwrap() as z.ZodType;
  if (choices) option.choices(choices);
  const parser = reads
    ? READERS[reads]
    : type === 'array'
      ? choices
        ? listAmong(choices)
        : list
      : type === 'number'
        ? range
          ? wholeNumber(...range)
          : number
        : undefined;
  return parser ? option.argParser(parser as (text: string, before: unknown) => unknown) : option;
}

/** `helps` replaces the help of those options that mean something else in this command. */
export function withDeclaredFlags(
  command: Command,
  group: Group,
  helps: Record<string, string> = {},
): Command {
  for (const [name, schema] of Object.entries(group)) {
    const option = flagFor(schema);
    option.description = helps[name] ?? option.description;
    command.addOption(option);
  }
  return command;
}

async function readMapping(file: string): Promise<object> {
  const mapping = await readConfig(file);
  if (typeof mapping === 'object' && mapping !== null && !Array.isArray(mapping))
    return { ...mapping };
  throw new InputError(
    `${file} must map parameters to ranges, such as "factors: {low: 8, high: 128}".`,
  );
}

/** The options that the user gave, under their declared names, with files read. */
export async function declaredOptions<Declared extends Group>(
  flags: object,
  group: Declared,
): Promise<OptionsOf<Declared>> {
  const options: Record<string, unknown> = {};
  for (const [name, schema] of Object.entries(group)) {
    const flag = flagFor(schema);
    const value = (flags as Record<string, unknown>)[flag.attributeName()];
    // Commander gives true for a `--no-…` flag that is absent.
    if (value === undefined || (flag.negate && value === true)) continue;
    options[name] = infoOf(schema)!.reads === 'file' ? await readMapping(String(value)) : value;
  }
  return options as OptionsOf<Declared>;
}
