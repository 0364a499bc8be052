import { CALL_OPTIONS } from '@tunery/contracts';

/** A misspelt option would change a result silently. Programs that pass extras go on working. */
export function warnOfUnknown(
  call: string,
  options: object | undefined,
  known: readonly string[],
): void {
  const all = [...known, ...CALL_OPTIONS];
  const unknown = Object.entries(options ?? {}).filter(
    ([name, value]) => value !== undefined && !all.includes(name),
  );
  if (unknown.length === 0) return;
  const names = unknown.map(([name]) => `"${name}"`).join(', ');
  process.emitWarning(`${call} ignores ${names}. Its options are: ${all.toSorted().join(', ')}.`, {
    type: 'TuneryWarning',
    code: 'TUNERY_UNKNOWN_OPTION',
  });
}
