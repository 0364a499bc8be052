// How a study shares its time among first trials, searching, combining and concluding.
import type { Shape } from '@tunery/algorithms';
import type {
  Direction,
  Family,
  LIMIT_OPTIONS,
  OptionsOf,
  TrialRecord,
  TuningPlan,
} from '@tunery/contracts';
import { leaderOf } from '@tunery/tuning';
import { OPENING_SHARE } from './auto.ts';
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
import { costOf } from './families.ts';
import { ALGORITHM, trialLimit } from './plan.ts';
import { trialsOf } from './scheduler.ts';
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
/** A ranker's cost is a guess, and one that is cut short was for nothing, so it gets this much more. */
const RANKER_SLACK = 1.25;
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
        budget: seconds / fits / RANKER_SLACK,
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
    const [{ folds }, seconds] = [this.plan, RANKER_SLACK * team.seconds];
    return Math.min(
      1000 * (this.rankerSeconds(history) - (folds + FINAL_FITS) * seconds),
      this.timeLeft(history) - 1000 * folds * seconds,
    );
  }

  /** Milliseconds after which a trial of this algorithm is cut short. */
  timeFor(algorithm: string, history: readonly TrialRecord[], shape: Shape): number {
    const left = this.timeLeft(history);
    if (!isCombination(this.plan, algorithm)) {
      // A ranker that is overdue could not be afforded, so it cuts nothing short.
      const untilRanker = this.untilRanker(history, shape);
      return untilRanker > 0 ? Math.min(left, untilRanker) : left;
    }
    if (algorithm !== 'ranker') return left;
    // If it wins, the time that was kept for the leader's conclusion is its own.
    const share = this.plan.folds / (this.plan.folds + FINAL_FITS);
    return Math.max(left, 1000 * share * RANKER_SLACK * this.rankerSeconds(history));
  }

  /**
   * Under `auto` and a timeout, `families` less the untried ones whose first trials no longer fit
   * in their share of it. They are served in the plan's order, which has the dependable ones first.
   */
  affordable(families: Family[], history: readonly TrialRecord[], shape: Shape): Family[] {
    const { plan } = this;
    if (this.bounds.deadline === undefined || !plan.auto) return families;
    const firsts = plan.families.flatMap((family) => trialsOf(history, family)[0] ?? []);
    const spent = firsts.reduce((sum, { metrics }) => sum + (metrics.seconds ?? 0), 0);
    // An estimate covers the fit alone. Scoring adds about the same to every family.
    const extras = firsts
      .filter(({ values }) => values)
      .map((trial) => measuredSeconds(trial) - estimateOf(trial, shape).seconds)
      .sort((a, b) => a - b);
    const extra = Math.max(extras[Math.floor((extras.length - 1) / 2)] ?? 0, 0);
    let room = OPENING_SHARE * this.bounds.timeout! - spent;
    const kept = families.filter((family) => {
      if (family.plainLists || trialsOf(history, family).length > 0) return true;
      const opening =
        plan.folds * (costOf(family, shape, family.startingPoints[0]!).seconds + extra);
      if (opening > room) return false;
      room -= opening;
      return true;
    });
    return kept.length > 0 ? kept : families;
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
