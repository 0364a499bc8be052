import { InputError } from '@tunery/contracts';
import { flagOf, parseOptions } from '@tunery/datasets';
import { z } from 'zod';
import { affinity } from './affinity.ts';
import { baseline } from './baseline.ts';
import { pairs } from './pairs.ts';
import type { ReportDefinition } from './report.ts';
import { rfm } from './rfm.ts';
import { saturation } from './saturation.ts';
import { substitutes } from './substitutes.ts';

export const REPORTS = { pairs, affinity, baseline, rfm, saturation, substitutes };
export type ReportKind = keyof typeof REPORTS;

export function getReport(kind: string): ReportDefinition {
  if (Object.hasOwn(REPORTS, kind))
    return REPORTS[kind as ReportKind] as unknown as ReportDefinition;
  throw new InputError(
    `There is no report "${kind}". Choose from: ${Object.keys(REPORTS).join(', ')}.`,
  );
}

/** Checks options against a shape, and refuses those of another report by name. */
export function checkOptions<Shape extends z.ZodRawShape>(
  kind: string,
  shape: Shape,
  given: object,
): z.output<z.ZodObject<Shape>> {
  const set = Object.entries(given).filter(([, value]) => value !== undefined);
  const [stray] = set.find(([name]) => !Object.hasOwn(shape, name)) ?? [];
  if (stray) throw new InputError(`${flagOf(stray)} does not apply to ${kind}.`);
  return parseOptions(z.object(shape), Object.fromEntries(set));
}
