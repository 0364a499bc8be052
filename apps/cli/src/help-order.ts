import type { Command } from 'commander';

/** The few flags of each command that most people need, in the order that `--help` gives them. */
const COMMON: Record<string, string> = {
  tune: 'timeout trials goal algorithm catalog register promote',
  evaluate: 'algorithm param metric goal split test',
  train: 'algorithm param out catalog',
  recommend: 'user items similar-to count filter all-users out',
  mine: 'min-support min-count min-confidence min-lift limit out',
  export: 'to normalize',
  demo: 'trials',
};

/** Commander lists groups in the order of their first options. */
export function putCommonFlagsFirst(command: Command): void {
  const names = COMMON[command.name()]?.split(' ');
  if (!names) return;
  const options = command.options as Command['options'][number][];
  const common = names.flatMap((name) => options.filter(({ long }) => long === `--${name}`));
  const rest = options.filter((option) => !common.includes(option));
  for (const option of common) option.helpGroup('Most used:');
  options.splice(0, options.length, ...common, ...rest);
}
