// How a study shares its time among first trials, searching and combining.
import type { Family, LIMIT_OPTIONS, OptionsOf, TrialRecord, TuningPlan } from '@tunery/contracts';
import { OPENING_SHARE, USUAL_STAND_IN } from './auto.ts';
import {
  chooseTeam,
  COMBINATIONS,
  combines,
  isCombination,
  singlesOf,
  type Team,
} from './combination.ts';
import { estimateOf, FOLD_SECONDS, foldSecondsOf } from './costs.ts';
import { type Clock, Ending } from './ending.ts';
import { costOf } from './families.ts';
import { ALGORITHM, trialLimit } from './plan.ts';
import { trialsOf } from './scheduler.ts';
import type { SearchData } from './search-data.ts';

export type Bounds = OptionsOf<typeof LIMIT_OPTIONS> & Clock;

/** The trial attribute of a first trial that was cut off. */
export const OVERRAN = 'overran';

/** A family's first trial may take this share of the timeout, or these seconds. */
const FIRST_TRIAL = { share: 0.12, seconds: 3 };
/** Without a timeout, testing and refitting a combination count as this many of its folds. */
const FINAL_FITS = 2.4;
/** The most of a study's cost that goes to its ranker. */
const RANKER_SHARE = 0.5;
/** A ranker's cost is a guess, and one that is cut short was for nothing, so it gets this much more. */
const RANKER_SLACK = 1.25;
/** A shorter study needs all its trials to try each family. */
const LEAST_TRIALS = 20;
/** A shorter fit is mostly overhead, and says nothing of the machine's speed. */
const TELLING_SECONDS = 0.05;

const lowMedian = (values: number[]): number | undefined =>
  values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) / 2)];

export class Pace {
  readonly ending: Ending;
  /** When this run of the study began, as its trials are dated. */
  private readonly began: number;

  constructor(
    private readonly plan: TuningPlan,
    private readonly data: SearchData,
    private readonly bounds: Bounds,
  ) {
    const { deadline = 0, timeout = 0 } = bounds;
    this.began = Date.now() + deadline - 1000 * timeout - performance.now();
    this.ending = new Ending(plan, data, bounds);
  }

  /** Milliseconds left for trials. Time does not run out before there is a result. */
  timeLeft(history: readonly TrialRecord[]): number {
    const reserve = this.bounds.deadline === undefined ? undefined : this.ending.reserve(history);
    return reserve ? 1000 * (this.ending.secondsLeft - reserve.all) : Infinity;
  }

  private triedInThisRun(algorithm: string, history: readonly TrialRecord[]): boolean {
    return history.some(
      ({ params, startedAt }) => params[ALGORITHM] === algorithm && (startedAt ?? 0) >= this.began,
    );
  }

  /** Without a timeout it goes by estimates, so that a seeded study repeats. */
  private team(history: readonly TrialRecord[], seconds?: number): Team | undefined {
    const [{ plan }, { costs }, { searched, whole }] = [this, this.ending, this.data.shapes];
    if (seconds !== undefined)
      return chooseTeam(plan, history, {
        shape: whole,
        budget: seconds / (plan.folds + costs.finalFits) / RANKER_SLACK,
        secondsOf: (trial) => costs.coldFit(trial, history) + foldSecondsOf(trial).score,
      });
    const secondsOf = (trial: TrialRecord): number => estimateOf(trial, searched).seconds;
    const scored = singlesOf(plan, history).filter(({ values }) => values);
    const spent = scored.reduce((sum, one) => sum + secondsOf(one) * (one.metrics.folds ?? 1), 0);
    // On small data the trees cost more than all the trials did, and still next to nothing.
    const budget = 1 + spent / (plan.folds + FINAL_FITS);
    return chooseTeam(plan, history, { shape: whole, budget, secondsOf });
  }

  /** The seconds that a ranker could have if it began now, the winner's conclusion included. */
  private rankerSeconds(history: readonly TrialRecord[]): number {
    const { all, own } = this.ending.reserve(history) ?? { all: -Infinity, own: 0 };
    return this.ending.secondsLeft - all + Math.min(own, all);
  }

  /** Milliseconds until the ranker must begin, or Infinity if none is owed to the clock. */
  private untilRanker(history: readonly TrialRecord[]): number {
    const { deadline, timeout = 0 } = this.bounds;
    if (deadline === undefined || !combines(this.plan) || this.triedInThisRun('ranker', history))
      return Infinity;
    const team = this.team(history, RANKER_SHARE * timeout);
    if (!team) return Infinity;
    const [{ folds }, seconds] = [this.plan, RANKER_SLACK * team.seconds];
    return Math.min(
      1000 * (this.rankerSeconds(history) - (folds + this.ending.costs.finalFits) * seconds),
      this.timeLeft(history) - 1000 * folds * seconds,
    );
  }

  /** Milliseconds after which a trial of this algorithm is cut short. */
  timeFor(algorithm: string, history: readonly TrialRecord[]): number {
    const left = this.timeLeft(history);
    if (!isCombination(this.plan, algorithm)) {
      // A ranker that is overdue could not be afforded, so it cuts nothing short.
      const untilRanker = this.untilRanker(history);
      return untilRanker > 0 ? Math.min(left, untilRanker) : left;
    }
    if (algorithm !== 'ranker' || left === Infinity) return left;
    // If it wins, the time that was kept for the leader's conclusion is its own.
    const share = this.plan.folds / (this.plan.folds + this.ending.costs.finalFits);
    return Math.max(left, 1000 * share * RANKER_SLACK * this.rankerSeconds(history));
  }

  /** Milliseconds after which a family's first trial is cut off, unless it is ahead by then. */
  timeForFirst(algorithm: string, history: readonly TrialRecord[]): number {
    const { deadline, timeout = 0 } = this.bounds;
    const first = !history.some(({ params }) => params[ALGORITHM] === algorithm);
    const binds = this.plan.auto && first && !isCombination(this.plan, algorithm);
    return deadline !== undefined && binds && history.some(({ values }) => values)
      ? 1000 * Math.max(FIRST_TRIAL.share * timeout, FIRST_TRIAL.seconds)
      : Infinity;
  }

  /**
   * Under `auto` and a timeout, `families` less those that overran with nothing to show, and the
   * untried ones whose first trials no longer fit in their share. Those are served in the plan's
   * order, which has the dependable ones first.
   */
  affordable(families: Family[], history: readonly TrialRecord[]): Family[] {
    const [{ plan }, shape] = [this, this.data.shapes.searched];
    if (this.bounds.deadline === undefined || !plan.auto) return families;
    const firsts = plan.families.flatMap((family) => trialsOf(history, family)[0] ?? []);
    const spent = firsts.reduce((sum, { metrics }) => sum + (metrics.seconds ?? 0), 0);
    const timed = firsts.filter(({ attributes }) => attributes[FOLD_SECONDS]);
    const speeds = timed.flatMap((trial) => {
      const { seconds } = estimateOf(trial, shape);
      return seconds > TELLING_SECONDS ? foldSecondsOf(trial).fit / seconds : [];
    });
    // An estimate covers the fit alone. Scoring adds about the same to every family.
    const scoring = lowMedian(timed.map((trial) => foldSecondsOf(trial).score)) ?? 0;
    const speed = lowMedian(speeds) ?? 1;
    let room = OPENING_SHARE * this.bounds.timeout! - spent;
    const kept = families.filter((family) => {
      const [first] = trialsOf(history, family);
      if (first) return !first.attributes[OVERRAN] || first.values;
      // The stand-in will be fitted in any case, so it had better be tried.
      if (family.plainLists || family.algorithm === USUAL_STAND_IN) return true;
      const fit = speed * costOf(family, shape, family.startingPoints[0]!).seconds;
      const opening = plan.folds * (fit + scoring);
      if (opening > room) return false;
      room -= opening;
      return true;
    });
    return kept.length > 0 ? kept : families;
  }

  private nextCombination(number: number, history: readonly TrialRecord[]): string | undefined {
    if (!combines(this.plan)) return undefined;
    const limit = trialLimit(this.bounds) ?? 0;
    if (limit >= LEAST_TRIALS && number < limit && limit - number <= COMBINATIONS.length)
      return COMBINATIONS.at(number - limit);
    if (this.bounds.deadline === undefined) return undefined;
    if (this.untilRanker(history) <= 0) return 'ranker';
    const owesBlend =
      this.triedInThisRun('ranker', history) && !this.triedInThisRun('ensemble', history);
    return owesBlend ? 'ensemble' : undefined;
  }

  /** The combination that this trial is to be, if one is due. `begun` is one that was put back. */
  combination(
    number: number,
    history: readonly TrialRecord[],
    begun?: string,
  ): { algorithm: string; team: Team } | undefined {
    const algorithm = begun ?? this.nextCombination(number, history);
    if (!algorithm) return undefined;
    const { deadline, timeout = 0 } = this.bounds;
    // The blend finds the ranker's members in the cache. The ranker allows for being noticed late.
    const seconds = (): number =>
      Math.min(
        RANKER_SHARE * timeout,
        algorithm === 'ranker' ? 1.1 * this.rankerSeconds(history) : Infinity,
      );
    const team = this.team(history, deadline === undefined ? undefined : seconds());
    return team && (algorithm === 'ranker' || team.members.length > 1)
      ? { algorithm, team }
      : undefined;
  }
}
