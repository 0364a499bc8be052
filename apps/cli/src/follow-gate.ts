import type { TuneryClient } from '@tunery/client';
import {
  codeOf,
  messageOf,
  type StudyResult,
  type StudyRun,
  TuneryError,
  type Verdict,
} from '@tunery/contracts';
import { parseMetric } from '@tunery/evaluation';
import type { Context } from './context.ts';

function isWorse({ promoted, comparison, exported }: Verdict): boolean {
  const failed = exported ?? comparison;
  if (promoted || !failed) return !promoted;
  // An interval that is only too wide is no cause for alarm.
  return failed.difference * (parseMetric(failed.metric).direction === 'maximize' ? 1 : -1) < 0;
}

/** Waits for the gate's verdict on a study's version. After `--alias` it only prints warnings. */
export async function followGate(
  context: Context,
  client: TuneryClient,
  { gateJob, model }: Pick<StudyResult, 'gateJob' | 'model'>,
  asked: Partial<Pick<StudyRun, 'promote' | 'rollout'>>,
): Promise<{ promotion?: Verdict; warnings: string[] }> {
  if (!gateJob || !model) return { warnings: [] };
  const promote = asked.promote ?? asked.rollout;
  const warned = (warnings: string[]): string[] => {
    for (const warning of warnings) context.note(`Warning: ${warning}`);
    return warnings;
  };
  try {
    const verdict = (await client.waitForJob(gateJob, context.call)).result as Verdict;
    const warnings = verdict.warnings ?? [];
    if (promote) return { promotion: verdict, warnings: warned(warnings) };
    const undo = `tunery models rollback ${model.name} --alias ${model.alias}`;
    const worse = isWorse(verdict)
      ? [`${model.alias} has moved to a worse version. ${verdict.reason} To go back: ${undo}`]
      : [];
    return { warnings: warned([...worse, ...warnings]) };
  } catch (error) {
    if (promote || codeOf(error) === 'CANCELLED') throw error;
    return {
      warnings: warned([
        `Version ${model.version} could not be compared with the one that it replaces. ${messageOf(error)}`,
      ]),
    };
  }
}

export function describePromotion(
  name: string,
  alias: string,
  { reason, promoted, version, rollout }: Verdict,
): string[] {
  if (rollout) return [reason, `Follow it with: tunery rollouts show ${rollout}`];
  return [reason, ...(promoted ? [`models:/${name}@${alias} is now version ${version}.`] : [])];
}

/** Makes a refusal the command's failure, once its result has been printed. */
export function checkPromoted(
  name: string,
  alias: string,
  { promoted, version, rollout }: Verdict,
): void {
  if (promoted || rollout) return;
  throw new TuneryError(
    'INTERNAL',
    `Not promoted. To move the alias anyway: tunery models alias ${name} ${alias} ${version}`,
  );
}
