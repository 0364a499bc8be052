// What the end of a study can afford. The search stops in time for it, and the conclusion keeps to it.
import type { TrialRecord, TuningPlan } from '@tunery/contracts';
import { leaderOf, rankTrials } from '@tunery/tuning';
import { Costs } from './costs.ts';
import { closeContenders, FINAL_SAMPLE } from './final-round.ts';
import { directionOf } from './objectives.ts';
import { ALGORITHM } from './plan.ts';
import type { SearchData } from './search-data.ts';
import { standInFor, standInTrial } from './stand-in.ts';

export interface Clock {
  /** Seconds. */
  timeout?: number | undefined;
  /** When it ends, on `performance.now()`'s clock. */
  deadline?: number | undefined;
}

/** A better winner may overrun the timeout by this share of it, or these seconds. */
const GRACE = { share: 0.05, seconds: 3 };
/** Registering, the gate and the first deliveries, which the command waits for. */
const CLOSING = { share: 0.05, seconds: 3 };
/** The shares of a timeout that these may take. */
const MOST = { winner: 0.55, standIn: 0.2, finalRound: 0.15, all: 0.75 };
/** The popular, trending and buy-again lists. */
const LISTS = 3;

export class Ending {
  readonly costs: Costs;
  private readonly timeout: number;

  constructor(
    private readonly plan: TuningPlan,
    private readonly data: SearchData,
    private readonly clock: Clock,
  ) {
    this.costs = new Costs(data);
    this.timeout = clock.deadline === undefined ? Infinity : clock.timeout!;
  }

  get secondsLeft(): number {
    return ((this.clock.deadline ?? Infinity) - performance.now()) / 1000;
  }

  private get grace(): number {
    return Math.max(GRACE.share * this.timeout, GRACE.seconds);
  }

  /** The best trial with vectors that is cheap enough, if the winner needs one. */
  standIn(history: readonly TrialRecord[], winner: string): TrialRecord | undefined {
    const most = Math.max(MOST.standIn * this.timeout, GRACE.seconds);
    const cost = (trial: TrialRecord): number => this.costs.conclusion(trial, history);
    return standInTrial(this.plan, history, winner, { cost, most });
  }

  /** Seconds for all that follows the search, but the winner's own part. */
  private besides(winner: TrialRecord, history: readonly TrialRecord[]): number {
    const { plan, costs } = this;
    const algorithm = String(winner.params[ALGORITHM]);
    const trial = this.standIn(history, algorithm);
    const untried = !trial && standInFor(plan, undefined, algorithm, costs.shapes.searched);
    const standIn = trial
      ? costs.conclusion(trial, history)
      : untried
        ? costs.forecast({ params: { ...untried.params, [ALGORITHM]: untried.algorithm } }, history)
        : 0;
    const closing = Math.min(CLOSING.share * this.timeout, CLOSING.seconds);
    return standIn + (LISTS * costs.preparation) / 2 + closing;
  }

  private needs(winner: TrialRecord, history: readonly TrialRecord[]): number {
    return this.costs.conclusion(winner, history) + this.besides(winner, history);
  }

  /** Whether `extra` seconds could be spent now, and this winner still be concluded in time. */
  allows(extra: number, winner: TrialRecord, history: readonly TrialRecord[]): boolean {
    return this.timeout === Infinity || extra + this.needs(winner, history) <= this.secondsLeft;
  }

  /** `ranked` from the first trial on that can be concluded in time, or nearly as soon as any can. */
  inReach(ranked: readonly TrialRecord[], history: readonly TrialRecord[]): TrialRecord[] {
    if (this.timeout === Infinity) return [...ranked];
    const inTime = (trial: TrialRecord, seconds: number): boolean =>
      this.needs(trial, history) <= seconds + this.grace;
    const left = this.secondsLeft;
    const first = ranked.findIndex((trial) => inTime(trial, left));
    if (first >= 0) return ranked.slice(first);
    const soonest = Math.min(...ranked.map((trial) => this.needs(trial, history)));
    return ranked.slice(ranked.findIndex((trial) => inTime(trial, soonest)));
  }

  /** Whether a setting could not be concluded in time, however soon it was tried. */
  isBeyond(params: TrialRecord['params'], history: readonly TrialRecord[]): boolean {
    const scored = history.some((one) => one.values && one.params[ALGORITHM] === params[ALGORITHM]);
    if (this.timeout === Infinity || !scored) return false;
    return this.costs.forecast({ params }, history) > MOST.winner * this.timeout + this.grace;
  }

  /** The seconds of a final round between these trials. */
  finalRound(contenders: readonly TrialRecord[], history: readonly TrialRecord[]): number {
    const { costs } = this;
    const users = FINAL_SAMPLE * costs.users.fold;
    const each = contenders.map((trial) => costs.test(trial, history, users));
    return each.reduce((sum, seconds) => sum + seconds, 2 * costs.preparation);
  }

  /** The seconds to keep from the search, and the leader's own part of them. Undefined without a result. */
  reserve(history: readonly TrialRecord[]): { all: number; own: number } | undefined {
    const { plan, data } = this;
    const direction = directionOf(plan);
    const best = leaderOf(history, direction);
    if (!best) return undefined;
    const simple = !data.sampled && this.allows(0, best, history);
    const ranked = simple ? [best] : this.inReach(rankTrials(history, direction), history);
    const leader = ranked[0] ?? best;
    const pair = closeContenders(plan, data, ranked).slice(0, 2);
    const round = pair.length > 1 ? this.finalRound(pair, history) : 0;
    const all = this.needs(leader, history) + (round <= MOST.finalRound * this.timeout ? round : 0);
    return {
      all: Math.min(all, MOST.all * this.timeout),
      own: this.costs.conclusion(leader, history),
    };
  }
}
