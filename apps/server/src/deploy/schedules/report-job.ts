// A scheduled report. Its lookups are places too, and are read anew at every firing.
import { parseInput, placeSchema, type Schedule } from '@tunery/contracts';
import type { ConnectionsService } from '../connections/connections.service.ts';

/** Checks the job's options, and gives them with each lookup located. `bases` may hold secrets. */
export async function reportJobOptions(
  connections: ConnectionsService,
  { job, source, read }: Schedule,
): Promise<{ report: string; options: Record<string, unknown>; bases: string[] }> {
  const { getReport, checkOptions, LOOKUPS } = await import('@tunery/analytics');
  const { report: name, groupBy = read.group, ...options } = job?.options ?? {};
  const [report, bases] = [String(name), [(await connections.resolve(source)).base]];
  const own = Object.entries(options).filter(([option]) => !Object.hasOwn(LOOKUPS, option));
  checkOptions(report, getReport(report).options, Object.fromEntries(own));
  for (const option of Object.keys(LOOKUPS).filter((lookup) => lookup in options)) {
    const place = parseInput(placeSchema, options[option], option);
    bases.push((await connections.resolve(place)).base);
    options[option] = await connections.locate(place);
  }
  return { report, bases, options: { ...read, ...options, groupBy: groupBy && String(groupBy) } };
}
