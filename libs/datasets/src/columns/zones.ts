// Abbreviations of time zones, as minutes ahead of UTC.
import { InputError } from '@tunery/contracts';

const HOURS: Record<string, number> = {
  HST: -10,
  AKST: -9,
  AKDT: -8,
  PST: -8,
  PDT: -7,
  MST: -7,
  MDT: -6,
  CDT: -5,
  EST: -5,
  EDT: -4,
  ADT: -3,
  BRT: -3,
  WET: 0,
  WEST: 1,
  CET: 1,
  CEST: 2,
  MEZ: 1,
  MESZ: 2,
  EET: 2,
  EEST: 3,
  SAST: 2,
  MSK: 3,
  HKT: 8,
  SGT: 8,
  AWST: 8,
  JST: 9,
  KST: 9,
  ACST: 9.5,
  ACDT: 10.5,
  AEST: 10,
  AEDT: 11,
  NZST: 12,
  NZDT: 13,
};

/** Each meaning, with the zone of its other season, which settles it if the column has that too. */
const AMBIGUOUS: Record<string, [place: string, offset: string, season?: string][]> = {
  CST: [
    ['North America', '-06:00', 'CDT'],
    ['China', '+08:00'],
  ],
  AST: [
    ['the Atlantic', '-04:00', 'ADT'],
    ['Arabia', '+03:00'],
  ],
  BST: [
    ['Britain', '+01:00', 'GMT'],
    ['Bangladesh', '+06:00'],
  ],
  IST: [
    ['India', '+05:30'],
    ['Ireland', '+01:00', 'GMT'],
    ['Israel', '+02:00'],
  ],
};

export const ZONES = [...Object.keys(HOURS), ...Object.keys(AMBIGUOUS), 'UTC', 'GMT'];

function minutesOf(offset: string): number {
  const [, sign, hours, minutes = 0] = /^([+-]?)(\d\d?):?(\d\d)?$/.exec(offset) ?? [];
  return (sign === '-' ? -1 : 1) * (60 * Number(hours) + Number(minutes));
}

/** SQL for the offset of `zone`, which is one of `found` or else taken as UTC. */
export function zoneMinutes(zone: string, found: string[], column: string, given?: string): string {
  const cases = found.map((name) => {
    const meanings = AMBIGUOUS[name];
    if (!meanings) return `WHEN '${name}' THEN ${60 * (HOURS[name] ?? 0)}`;
    const offset = given ?? meanings.find(([, , season = '']) => found.includes(season))?.[1];
    if (offset) return `WHEN '${name}' THEN ${minutesOf(offset)}`;
    const choices = meanings.map(([place, own]) => `--zone-offset=${own} for ${place}`);
    throw new InputError(
      `In the column "${column}", ${name} could be several time zones. Give ${choices.join(', or ')}.`,
    );
  });
  return cases.length > 0 ? `CASE ${zone} ${cases.join(' ')} ELSE 0 END` : '0';
}
