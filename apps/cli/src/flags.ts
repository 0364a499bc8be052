import { DEVICES } from '@tunery/contracts';
import { type Command, InvalidArgumentError, Option } from 'commander';

export function wholeNumber(
  least: number,
  most = Number.MAX_SAFE_INTEGER,
): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    const range =
      most < Number.MAX_SAFE_INTEGER ? `from ${least} to ${most}` : `of ${least} or more`;
    throw new InvalidArgumentError(`Give a whole number ${range}.`);
  };
}

export function number(text: string): number {
  if (text.trim() !== '' && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError('Give a number.');
}

export function share(text: string): number {
  if (Number(text) > 0 && Number(text) < 1) return Number(text);
  throw new InvalidArgumentError('Give a share between 0 and 1, such as 0.2.');
}

const UNITS: Record<string, number> = {
  '': 1,
  ms: 0.001,
  s: 1,
  m: 60,
  min: 60,
  h: 3600,
  d: 86_400,
};

/** Seconds, from `90`, `90s`, `5m` or `1h30m`. */
export function duration(text: string): number {
  const part = /(\d+(?:\.\d+)?)(ms|min|[smhd]|$)/g;
  const seconds = [...text.matchAll(part)].reduce(
    (sum, [, n, unit]) => sum + Number(n) * UNITS[unit!]!,
    0,
  );
  if (seconds > 0 && text.replace(part, '').trim() === '') return seconds;
  throw new InvalidArgumentError('Give a time such as 90s, 5m or 1h30m.');
}

/** For a flag that may be repeated. */
export const each = (text: string, before: string[] = []): string[] => [...before, text];

/** For a flag that may be repeated, or hold several values joined by commas. */
export function list(text: string, before: string[] = []): string[] {
  return [
    ...before,
    ...text
      .split(',')
      .map((value) => value.trim())
      .filter(Boolean),
  ];
}

export function setting(text: string, before: Record<string, string> = {}): Record<string, string> {
  // `a=1,b=2` is two settings; a comma that no name follows is part of the value.
  const pairs = text.split(/,(?=[\w.-]+=)/).map((pair) => {
    const at = pair.indexOf('=');
    if (at < 1) throw new InvalidArgumentError('Write it as name=value, such as factors=32.');
    return [pair.slice(0, at).trim(), pair.slice(at + 1).trim()];
  });
  return { ...before, ...Object.fromEntries(pairs) };
}

export function paramOption(description: string): Option {
  return new Option('-p, --param <name=value...>', description).argParser(setting);
}

export interface ComputeFlags {
  threads?: number;
  seed?: number;
}

export function threadsOption(): Option {
  return new Option('--threads <n>', 'Threads to use (default: all cores)').argParser(
    wholeNumber(1, 1024),
  );
}

export function withComputeFlags(command: Command): Command {
  return command
    .addOption(threadsOption())
    .option('--seed <n>', 'Seed of every random choice (default: 0)', wholeNumber(0, 2 ** 32 - 1));
}

export function deviceOption(): Option {
  const description = 'Where to train and score; auto takes a GPU if there is one';
  return new Option('--device <kind>', description).choices(DEVICES);
}

export function withExample(command: Command, ...examples: string[]): Command {
  const lines = examples.map((example) => `  tunery ${example}`).join('\n');
  return command.addHelpText('after', `\nExample${examples.length > 1 ? 's' : ''}:\n${lines}`);
}
