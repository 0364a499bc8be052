import { writeFile } from 'node:fs/promises';
import { type Goal, messageOf, redact, type Schedule, type Split } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { defineTask } from '../../platform/helpers/task.ts';
import { factsOf } from '../../tuning/datasets/dataset-facts.ts';
import { digestOfUser } from '../events/user-digest.ts';

export interface Reading {
  /** A path or a URL, with its credentials. */
  source: string;
  options: Record<string, unknown>;
  /** Set when the data is for this report. */
  report?: string;
  /** URLs whose secrets no message may show. */
  bases: string[];
}

interface Firing extends Reading {
  saveAs: string;
  /** The digests of the users to leave out. */
  erased: Set<string>;
  /** A goal to tune for if the data allows, with the schedule's split. */
  wish: { goal: Goal | undefined; split: unknown };
}

async function read({
  source,
  options,
  report,
}: Reading): Promise<{ dataset: Dataset; job?: Schedule['job'] }> {
  if (!report)
    return { dataset: await (await import('@tunery/datasets')).readDataset(source, options) };
  const prepared = await (await import('@tunery/analytics')).prepareReport(source, report, options);
  return {
    dataset: prepared.dataset,
    job: { kind: 'analyze', options: { report, ...prepared.options } },
  };
}

async function supported(
  data: Dataset,
  { goal, split }: Firing['wish'],
): Promise<Goal | undefined> {
  if (!goal) return undefined;
  const { checkGoal } = await import('@tunery/evaluation');
  try {
    checkGoal(goal, data, { split: split as Split | undefined, tested: false });
    return goal;
  } catch {
    // The data or the schedule's split cannot support it, so the usual choice stands.
    return undefined;
  }
}

/** Reads a schedule's source and saves it as a dataset. */
export default defineTask(import.meta.url, async (firing: Firing) => {
  const { dataset: whole, job } = await read(firing).catch((error: unknown) => {
    throw new Error(
      firing.bases.reduce((message, base) => redact(message, base), messageOf(error)),
    );
  });
  const { joinEvents } = await import('@tunery/datasets');
  const { erased } = firing;
  const dataset =
    erased.size > 0 ? joinEvents(whole, [], (user) => erased.has(digestOfUser(user))) : whole;
  await writeFile(firing.saveAs, dataset.stream());
  return { facts: await factsOf(dataset), job, goal: await supported(dataset, firing.wish) };
});
