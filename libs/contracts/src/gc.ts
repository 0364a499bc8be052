import { z } from 'zod';

export const gcRequestSchema = z.strictObject({
  /** Spares what was deleted more recently than this. */
  olderThanSeconds: z.number().min(0).max(1e12).default(0),
  dryRun: z.boolean().default(false),
});
export type GcRequest = z.output<typeof gcRequestSchema>;

/** How many of each were purged, or would be in a dry run. */
export interface GcReport {
  experiments: number;
  runs: number;
  loggedModels: number;
  /** Unfinished uploads; a dry run does not count them. */
  uploads: number;
  /** Deleted runs and logged models that stay because a registered version's files are in them. */
  kept: number;
}
