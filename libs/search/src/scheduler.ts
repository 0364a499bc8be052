import { getAlgorithm, type Shape } from '@tunery/algorithms';
import type { Direction, Family, Params, TrialRecord } from '@tunery/contracts';
import { leaderOf, trialsSinceImprovement } from '@tunery/tuning';
import { hasVectors } from './auto.ts';
import { costOf, startingPointsIn } from './families.ts';
import { rankWithEstimates } from './leaderboard.ts';
import { ALGORITHM } from './plan.ts';

export interface Assignment {
  family: Family;
  /** Values to take; the sampler chooses the rest. */
  point: Params;
}

/** What a trial costs beyond its fit, in seconds. */
const OVERHEAD = 0.05;
/** The share by which a family's first score may plausibly rise with tuning. */
const HEADROOM = 0.06;
/** The same where time settings are searched too, which leaves a first try further from the best. */
const TIMED_HEADROOM = 0.15;
/** While the leader has no vectors, the best family that does gets this share of the cost. */
const STAND_IN_SHARE = 0.15;

export const trialsOf = (history: readonly TrialRecord[], { algorithm }: Family): TrialRecord[] =>
  history.filter(({ params, state }) => params[ALGORITHM] === algorithm && state !== 'waiting');

/**
 * Decides which family gets the next trial. Without a timeout it reads estimated costs and never the
 * clock, so that a seeded study takes the same path on any machine.
 */
export class Scheduler {
  private readonly costs = new WeakMap<object, number>();

  constructor(
    private readonly shape: Shape,
    private readonly directions: readonly Direction[],
    private readonly options: { needsStandIn: boolean; byClock: boolean },
  ) {}

  private cost(family: Family, params: Params): number {
    if (!this.costs.has(params)) {
      let seconds = 0;
      try {
        seconds = costOf(family, this.shape, params).seconds;
      } catch {
        // Settings that the algorithm refuses fail at once.
      }
      this.costs.set(params, seconds + OVERHEAD);
    }
    return this.costs.get(params)!;
  }

  private untried(family: Family, own: readonly TrialRecord[]): Params[] {
    return family.startingPoints.filter((point) => {
      const entries = Object.entries(point);
      return !own.some(({ params, distributions }) =>
        entries.every(([name, value]) => params[name] === value || !(name in distributions)),
      );
    });
  }

  private spent(family: Family, own: readonly TrialRecord[]): number {
    const costOfTrial = ({ params, state, metrics }: TrialRecord): number =>
      this.options.byClock && state !== 'running'
        ? (metrics.seconds ?? 0) + OVERHEAD
        : this.cost(family, params);
    return own.reduce((sum, trial) => sum + costOfTrial(trial), OVERHEAD);
  }

  /** A family's chance to take the lead, against what it has been given so far. */
  private priority(family: Family, own: TrialRecord[], lead: number | undefined): number {
    const best = rankWithEstimates(own, this.directions[0]!)[0]?.values?.[0];
    if (lead === undefined) return -own.length;
    // Without a result yet, it ranks like a family well behind.
    const gap = best === undefined ? HEADROOM : Math.abs(lead - best) / (Math.abs(lead) || 1);
    const dimensions = Math.max(Object.keys(family.space).length, 1);
    const headroom =
      (family.timing ? TIMED_HEADROOM : HEADROOM) / Math.sqrt(1 + own.length / dimensions ** 2);
    const staleness = trialsSinceImprovement(own, this.directions) / dimensions;
    return (
      -gap / headroom - 0.5 * Math.log(this.spent(family, own)) - Math.log1p(staleness ** 2 / 4)
    );
  }

  /** How fast the data changes is the same for every algorithm, so all start from the best so far. */
  private timed({ family, point }: Assignment, history: readonly TrialRecord[]): Assignment {
    if (!family.timing || Object.keys(point).length === 0) return { family, point };
    const names = Object.keys(family.timing);
    const best = rankWithEstimates(history, this.directions[0]!).find(
      ({ params, distributions }) =>
        getAlgorithm(String(params[ALGORITHM])).time?.fading !== 'own' &&
        names.every((name) => name in distributions),
    );
    const found = Object.fromEntries(
      names.map((name) => [name, best?.params[name] ?? family.timing![name]!]),
    );
    return { family, point: { ...startingPointsIn(family.space, [found])[0], ...point } };
  }

  /** The family whose model would stand in for the leader, if it has had less than its share. */
  private neglectedStandIn(
    families: readonly Family[],
    history: readonly TrialRecord[],
  ): Family | undefined {
    const ranked = rankWithEstimates(history, this.directions[0]!).map(({ params }) =>
      String(params[ALGORITHM]),
    );
    const place = this.options.needsStandIn ? ranked.findIndex(hasVectors) : -1;
    const family = families.find(({ algorithm }) => place > 0 && algorithm === ranked[place]);
    const all = families.reduce((sum, one) => sum + this.spent(one, trialsOf(history, one)), 0);
    return family && this.spent(family, trialsOf(history, family)) < STAND_IN_SHARE * all
      ? family
      : undefined;
  }

  /** `families` are those with settings left to try; `history` leaves out the asking trial. */
  next(families: readonly Family[], history: readonly TrialRecord[]): Assignment {
    return this.timed(this.assign(families, history), history);
  }

  private assign(families: readonly Family[], history: readonly TrialRecord[]): Assignment {
    const contest = families.length > 1;
    const lead = contest ? leaderOf(history, this.directions[0]!)?.values?.[0] : undefined;
    const standIn = this.neglectedStandIn(families, history);
    const ranked = families
      .map((family) => {
        const own = trialsOf(history, family);
        const points = this.untried(family, own);
        const opening = own.length === 0 ? this.cost(family, points[0] ?? {}) : Infinity;
        const priority = contest ? this.priority(family, own, lead) : 0;
        const owed = own.length < (family.plainLists ?? 0) || family === standIn;
        return { family, points, opening, priority: owed ? Number.MAX_VALUE : priority };
      })
      .sort((a, b) => a.opening - b.opening || b.priority - a.priority);

    // Trials that have just started elsewhere are about to take the first places in this order.
    const ahead = history.filter(
      ({ state, params }) => state === 'running' && !params[ALGORITHM],
    ).length;
    const unopened = ranked.filter(({ opening }) => opening < Infinity);
    if (ahead < unopened.length)
      return { family: unopened[ahead]!.family, point: unopened[ahead]!.points[0] ?? {} };
    const { family, points } = ranked[0]!;
    return { family, point: points[ahead - unopened.length + (unopened.length > 0 ? 1 : 0)] ?? {} };
  }
}
