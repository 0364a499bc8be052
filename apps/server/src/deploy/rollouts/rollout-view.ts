// A rollout's row as people read it: the figures, and a sentence on what to do.
import type { Estimate, Rollout, RolloutSide } from '@tunery/contracts';
import { isSkewed, usersNeeded } from './confidence-sequence.ts';
import type { RolloutEntity } from './rollout.entity.ts';
import { CAP_BUYERS, intervalOf } from './tally.ts';

/** The challenger is failing once it has this many errors, in more than this share of its requests. */
const [LEAST_ERRORS, ERROR_SHARE] = [10, 0.01];

const METRICS = { conversion: 'conversion', value: 'value per user', ctr: 'click-through rate' };

type Figures = Omit<Rollout, 'advice'>;

const count = (number: number): string => number.toLocaleString('en');
const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
const signed = (share: number): string => (share < 0 ? '' : '+') + percent(share);

export const isFailing = ({ challenger: { errors, requests } }: Figures): boolean =>
  errors >= LEAST_ERRORS && errors > ERROR_SHARE * requests;

export const errorsOf = ({ challenger }: Figures, { traffic }: RolloutEntity): string =>
  `Version ${challenger.version} failed ${count(challenger.errors)} of ${count(challenger.requests)} requests (${traffic.lastError?.replace(/\.$/, '')})`;

/** Such as "Version 7 is better than version 6 in conversion (+12.0%, between +3.1% and +20.9%)". */
export function findingOf({ leader, holder, challenger, lift, metric }: Figures): string {
  const verdict = { challenger: 'better', holder: 'worse', none: 'neither better nor worse' };
  const range = lift
    ? ` (${signed(lift.estimate)}, between ${signed(lift.low)} and ${signed(lift.high)})`
    : '';
  return `Version ${challenger.version} ${leader ? 'is' : 'has proved'} ${verdict[leader ?? 'none']} than version ${holder.version} in ${METRICS[metric]}${range}`;
}

function adviceOn(view: Figures, row: RolloutEntity): string {
  const { id, model, alias, holder, challenger, share } = view;
  const [users, stop] = [holder.users + challenger.users, `tunery rollouts stop ${id}`];
  if (isFailing(view)) return `${errorsOf(view, row)}, so end the rollout: ${stop}`;
  if (view.skewed)
    return `Version ${challenger.version} has ${percent(challenger.users / users)} of the users instead of ${percent(share)}, so the result cannot be trusted; find out why, and start again after: ${stop}`;
  if (view.leader === 'challenger')
    return `${findingOf(view)}, so give it the alias: tunery models alias ${model} ${alias} ${challenger.version}`;
  if (view.leader === 'holder') return `${findingOf(view)}, so end the rollout: ${stop}`;
  if (users === 0) return `Wait for requests to ${model}@${alias} that name a user or a session.`;
  const settled = holder.settled + challenger.settled;
  if (!view.difference) {
    const lack =
      settled > 0 && row.tally.cap === null
        ? `the cap on value is taken from the first ${CAP_BUYERS} buyers, and there are ${row.tally.buyers.length}`
        : settled > 0 && !holder.mean && !challenger.mean
          ? 'none of them has an event that counts'
          : 'that is too little to go on';
    return `Keep it running: ${count(settled)} of ${count(users)} users have had their time to act, and ${lack}.`;
  }
  return view.usersNeeded === null
    ? 'The two versions look alike so far, so keep it running only if a small difference matters.'
    : `Keep it running: at the present difference, a decision needs about ${count(view.usersNeeded)} more users.`;
}

function sideOf(row: RolloutEntity, side: 0 | 1): RolloutSide {
  const [{ traffic }, { users: settled, sum }] = [row, row.tally.sides[side]];
  return {
    version: String(side ? row.challenger : row.holder),
    users: traffic.users[side],
    settled,
    mean: settled > 0 ? sum / settled : null,
    requests: traffic.requests[side],
    errors: side ? traffic.errors : 0,
  };
}

/** No outcome is below 0, so nothing can lose more than all. */
function scaled({ estimate, low, high }: Estimate, by: number): Estimate {
  return { estimate: estimate / by, low: Math.max(-1, low / by), high: high / by };
}

export function viewOfRollout(row: RolloutEntity, model: string): Rollout {
  const { id, alias, state, settings, tally, offline, looks, runId, startedAt, endedAt } = row;
  const [holder, challenger, difference] = [sideOf(row, 0), sideOf(row, 1), intervalOf(tally)];
  const skewed = isSkewed(row.traffic.users, row.share);
  const clear = difference && !skewed && (difference.low > 0 || difference.high < 0);
  const figures: Figures = {
    id,
    model,
    alias,
    state,
    ...settings,
    cap: settings.metric === 'value' ? (tally.cap ?? undefined) : undefined,
    leader: clear ? (difference.low > 0 ? 'challenger' : 'holder') : null,
    holder,
    challenger,
    difference,
    lift: difference && holder.mean ? scaled(difference, holder.mean) : null,
    usersNeeded: difference && usersNeeded(tally.sides),
    skewed,
    offline,
    looks,
    runId,
    startedAt,
    endedAt,
  };
  return { ...figures, advice: row.reason ?? adviceOn(figures, row) };
}
