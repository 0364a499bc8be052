import type { GcReport } from '@tunery/contracts';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { duration, withExample } from '../flags.ts';
import { counted } from '../terminal/format.ts';

interface Flags {
  olderThan?: number;
  dryRun?: boolean;
}

async function gc(context: Context, { olderThan = 0, dryRun = false }: Flags): Promise<void> {
  const server = await context.patientTransport();
  const report = await server.json<GcReport>('POST', '/api/v1/gc', {
    body: { olderThanSeconds: olderThan, dryRun },
    signal: context.call.signal,
  });
  context.print({ ...report, dryRun }, () => {
    const purged = [
      counted(report.experiments, 'experiment'),
      counted(report.runs, 'run'),
      counted(report.loggedModels, 'logged model'),
    ];
    if (report.uploads > 0) purged.push(counted(report.uploads, 'unfinished upload'));
    const lines = [`${dryRun ? 'Would purge' : 'Purged'} ${purged.join(', ')}.`];
    if (report.kept > 0)
      lines.push(`Kept ${report.kept} whose files a registered version still uses.`);
    return lines;
  });
}

export function define(program: Command): void {
  const command = program
    .command('gc')
    .description('Purge deleted experiments, runs and logged models for good, with their files')
    .option('--older-than <time>', 'Spare what was deleted more recently than this', duration)
    .option('--dry-run', 'Only count what would be purged');
  withExample(command, 'gc --older-than 30d').action(action(gc));
}
