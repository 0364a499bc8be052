// When a study stops searching, to combine what it has found and to conclude.
import type { Shape } from '@tunery/algorithms';
import type { Direction, LIMIT_OPTIONS, OptionsOf, TrialRecord, TuningPlan } from '@tunery/contracts';
import { leaderOf } from '@tunery/tuning';
import {
  chooseTeam,
  COMBINATIONS,
  combines,
  estimateOf,
  isCombination,
  measuredSeconds,
  singlesOf,
  type Team,
} from './combination.ts';
import { ALGORITHM, trialLimit } from './plan.ts';
import { standInTrial } from './stand-in.ts';

export interface Bounds extends OptionsOf<typeof LIMIT_OPTIONS> {
  /** When the timeout ends, on `performance.now()`'s clock. */
  deadline?: number | undefined;
}

/** Confirming, testing and refitting the winner cost about this many of its trials. */
const CONCLUSION_COST = 2;
/** Testing and refitting a combination cost about this many of its folds, having more data. */
const FINAL_FITS = 2.4;
/** The most of a study's cost that goes to its ranker. */
const RANKER_SHARE = 0.5;
/** A shorter study needs all its trials to try each family. */
const LEAST_TRIALS = 20;

export class Pace {
  /** When this run of the study began, as its trials are dated. */
  private readonly began: number;

  constructor(
    private readonly plan: TuningPlan,
    private readonly direction: Direction,
    private readonly bounds: Bounds,
  ) {
    const { deadline = 0, timeout = 0 } = bounds;
    this.began = Date.now() + deadline - 1000 * timeout - performance.now();
  }

  private conclusionSeconds(best: TrialRecord): number {
    return isCombination(this.plan, best.params[ALGORITHM])
      ? FINAL_FITS * measuredSeconds(best)
      : CONCLUSION_COST * (best.metrics.seconds ?? 0);
  }

  /** Milliseconds left for trials. Time does not run out before there is a result. */
  timeLeft(history: readonly TrialRecord[]): number {
    const { deadline, timeout = 0 } = this.bounds;
    const best = deadline === undefined ? undefined : leaderOf(history, this.direction);
    if (!best) return Infinity;
    // Testing and refitting a stand-in cost about one of its trials.
    const standIn = standInTrial(this.plan, history, best.params[ALGORITHM])?.metrics.seconds ?? 0;
    const reserve = Math.min(this.conclusionSeconds(best) + standIn, timeout / 2);
    return deadline! - 1000 * reserve - performance.now();
  }

  private triedInThisRun(algorithm: string, history: readonly TrialRecord[]): boolean {
    return history.some(
      ({ params, startedAt }) => params[ALGORITHM] === algorithm && (startedAt ?? 0) >= this.began,
    );
  }

  /** Without a timeout it goes by estimates, so that a seeded study repeats. */
  private team(history: readonly TrialRecord[], shape: Shape, seconds?: number): Team | undefined {
    const fits = this.plan.folds + FINAL_FITS;
    if (seconds !== undefined)
      return chooseTeam(this.plan, history, {
        shape,
        budget: seconds / fits,
        secondsOf: measuredSeconds,
      });
    const secondsOf = (trial: TrialRecord): number => estimateOf(trial, shape).seconds;
    const scored = singlesOf(this.plan, history).filter(({ values }) => values);
    const spent = scored.reduce((sum, one) => sum + secondsOf(one) * (one.metrics.folds ?? 1), 0);
    // On small data the trees cost more than all the trials did, and still next to nothing.
    return chooseTeam(this.plan, history, { shape, budget: 1 + spent / fits, secondsOf });
  }

  /** The seconds that a ranker could have if it began now, the winner's conclusion included. */
  private rankerSeconds(history: readonly TrialRecord[]): number {
    const best = leaderOf(history, this.direction);
    return this.timeLeft(history) / 1000 + (best ? this.conclusionSeconds(best) : 0);
  }

  /** Milliseconds until the ranker must begin, or Infinity if none is owed to the clock. */
  untilRanker(history: readonly TrialRecord[], shape: Shape): number {
    const { deadline, timeout = 0 } = this.bounds;
    if (deadline === undefined || !combines(this.plan) || this.triedInThisRun('ranker', history))
      return Infinity;
    const team = this.team(history, shape, RANKER_SHARE * timeout);
    if (!team) return Infinity;
    const { folds } = this.plan;
    return Math.min(
      1000 * (this.rankerSeconds(history) - (folds + FINAL_FITS) * team.seconds),
      this.timeLeft(history) - 1000 * folds * team.seconds,
    );
  }

  private nextCombination(
    number: number,
    history: readonly TrialRecord[],
    shape: Shape,
  ): string | undefined {
    if (!combines(this.plan)) return undefined;
    const limit = trialLimit(this.bounds) ?? 0;
    if (limit >= LEAST_TRIALS && number < limit && limit - number <= COMBINATIONS.length)
      return COMBINATIONS.at(number - limit);
    if (this.bounds.deadline === undefined) return undefined;
    if (this.untilRanker(history, shape) <= 0) return 'ranker';
    const owesBlend =
      this.triedInThisRun('ranker', history) && !this.triedInThisRun('ensemble', history);
    return owesBlend ? 'ensemble' : undefined;
  }

  /** The combination that this trial is to be, if one is due. `begun` is one that was put back. */
  combination(
    number: number,
    history: readonly TrialRecord[],
    shape: Shape,
    begun?: string,
  ): { algorithm: string; team: Team } | undefined {
    const algorithm = begun ?? this.nextCombination(number, history, shape);
    if (!algorithm) return undefined;
    const { deadline, timeout = 0 } = this.bounds;
    // The blend finds the ranker's members in the cache. The ranker allows for being noticed late.
    const seconds = Math.min(
      RANKER_SHARE * timeout,
      algorithm === 'ranker' ? 1.1 * this.rankerSeconds(history) : Infinity,
    );
    const team = this.team(history, shape, deadline === undefined ? undefined : seconds);
    return team && (algorithm === 'ranker' || team.members.length > 1)
      ? { algorithm, team }
      : undefined;
  }
}
