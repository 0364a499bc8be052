// Chooses how to judge models on a dataset: as nearly as the data allows, by what happens next.
import type { Scoring } from '@tunery/algorithms';
import {
  type CallOptions,
  type Goal,
  InputError,
  type Protocol,
  type Split,
} from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { percent, summaryOf, type Testing } from './protocol-text.ts';
import { cutOf, namedCut, type Rules } from './splits.ts';
import { type Census, censusOf, DAY, relationOf, type Relation, timelineOf } from './survey.ts';

export interface ProtocolOptions extends CallOptions {
  goal?: Goal;
  split?: Split;
  folds?: number;
  testShare?: number;
  test?: Dataset;
  /** What the algorithms are usually scored by. */
  usual?: Scoring;
  /** The metric is of single predictions, such as ratings, and not of lists. */
  pointwise?: boolean;
  testing: Testing;
}

/** The fewest that leave a race something to skip after a second look. */
const USUAL_FOLDS = 3;
/** The share of the events that is hidden at a time, by time and at random. */
const [TIME_SHARE, RANDOM_SHARE] = [0.1, 0.2];
/** With this many users, a paired comparison resolves differences of about 1%. */
const SAMPLE = 10_000;
/** A mean over fewer users than this is mostly noise. */
const FEWEST_USERS = 30;
/** Fewer than this are enough only as a fair part of all users, since they may be a special few. */
const [PLENTY_OF_USERS, FAIR_PART] = [100, 0.2];
/** When under this share of a window's events are of users seen before, the users are sessions. */
const RETURNING = 0.05;
/** Longer histories that never resume are ratings given in one sitting, and not sessions. */
const LONGEST_SESSIONS = { rated: 10, unrated: 20 };
/** Test data is of a kind when this share of its events are. */
const NEARLY_ALL = 0.9;
/** Above this share, leaving repeats out ignores much of what customers do. */
const MANY_REPEATS = 0.2;
/** Seconds since 1970 from 1973 on. Smaller times are running numbers, which have no days. */
const FIRST_DATE = 1e8;

interface Candidate {
  rules: Rules;
  /** For each fold, oldest first, and then for the test part if one is set aside. */
  census: Census[];
}

function casesOf(goal: Goal, { exploring, returning, several }: Census): number {
  return { new: exploring, any: returning, next: Math.max(returning, several), cart: several }[
    goal
  ];
}

class Chooser {
  private readonly notes: string[] = [];
  private readonly folds: number;
  /** 1 if a test part follows the folds. */
  private readonly extra: number;
  private readonly call: CallOptions;

  constructor(
    private readonly data: Dataset,
    private readonly options: ProtocolOptions,
  ) {
    this.folds = options.folds ?? USUAL_FOLDS;
    this.extra = Number(options.testing === 'aside');
    this.call = { signal: options.signal, threads: options.threads };
  }

  private rules(goal: Goal, split: Split, usualShare: number): Rules {
    const { testShare = usualShare } = this.options;
    return { goal, split, automatic: true, sample: SAMPLE, folds: this.folds, testShare };
  }

  private async counted(rules: Rules, parts = rules.folds + this.extra): Promise<Candidate> {
    const cut = { ...cutOf(rules, 'whole'), folds: parts, cuts: rules.cuts };
    return { rules, census: await censusOf(this.data, cut, this.call) };
  }

  private async windows(goal: Goal): Promise<Candidate | undefined> {
    const rules = this.rules(goal, 'rolling', TIME_SHARE);
    const { testShare, folds } = rules;
    // The folds take at most half of the events, so that the first has enough to learn from.
    const share =
      folds + this.extra === 1
        ? testShare
        : Math.min(testShare, (1 - this.extra * testShare) / 2 / folds);
    const shares = [...Array<number>(folds).fill(share), ...(this.extra ? [testShare] : [])];
    const timeline = await timelineOf(this.data, shares, this.call);
    if (!timeline || timeline.dated < 0.5)
      return void this.notes.push('Most events have no time, so there are no time windows.');
    if (timeline.positions)
      return void this.notes.push(
        "The times are only positions in each user's history, so there are no time windows.",
      );
    const { cuts, start, end } = timeline;
    const windowDays = start >= FIRST_DATE ? Math.max(end - cuts.at(-1)!, 0) / DAY : undefined;
    return this.counted({ ...rules, cuts, windowDays });
  }

  private isEnough(goal: Goal, cases: number): boolean {
    // Sessions and baskets do not come back, so those of a window are as typical as any.
    const returning = goal === 'new' || goal === 'any';
    const plenty = returning ? Math.min(PLENTY_OF_USERS, FAIR_PART * this.data.users) : 0;
    return cases >= Math.max(FEWEST_USERS, plenty);
  }

  /** The candidate without its earliest folds that are not `enough`, if the latest ones are. */
  private usable(
    candidate: Candidate | undefined,
    enough: (cases: number) => boolean,
  ): Candidate | undefined {
    if (!candidate) return undefined;
    const { rules, census } = candidate;
    const cases = census.map((one) => casesOf(rules.goal, one));
    const thin = cases.findLastIndex((count) => !enough(count)) + 1;
    if (thin >= rules.folds) return undefined;
    if (this.options.folds !== undefined) return cases.includes(0) ? undefined : candidate;
    return {
      rules: { ...rules, folds: rules.folds - thin, cuts: rules.cuts?.slice(thin) },
      census: census.slice(thin),
    };
  }

  private areSessions({ census }: Candidate): boolean {
    const { data } = this;
    const { events, returningEvents, several } = census.at(-1)!;
    const longest = LONGEST_SESSIONS[data.has('value') ? 'rated' : 'unrated'];
    return (
      returningEvents < RETURNING * events &&
      several >= FEWEST_USERS &&
      data.rows / data.users < longest
    );
  }

  /** Test data that was not cut at one moment is best foreseen by folds that are cut as it was. */
  private mirrors(relation: Relation | undefined): { windows: boolean; latest: boolean } {
    const [windows, latest] = [relation?.afterAll, relation?.afterOwn].map(
      (share) => (share ?? 1) >= NEARLY_ALL,
    ) as [boolean, boolean];
    if (!windows)
      this.notes.push(
        'The test data is not later than the training data, so there are no time windows.',
      );
    return { windows, latest };
  }

  private async byTime(
    goal: Goal,
    open: boolean,
    relation: Relation | undefined,
  ): Promise<Candidate | undefined> {
    const allowed = this.mirrors(goal === 'new' || goal === 'any' ? relation : undefined);
    const strangers = (relation?.known ?? 1) < 1 - NEARLY_ALL;
    const windows = allowed.windows ? await this.windows(goal) : undefined;
    const enoughFor = (own: Goal) => (cases: number) => this.isEnough(own, cases);
    if (open && windows && (relation ? strangers : true) && this.areSessions(windows)) {
      const sessions = this.usable(
        { ...windows, rules: { ...windows.rules, goal: 'next' } },
        enoughFor('next'),
      );
      if (sessions) {
        this.notes.push(
          'Next to no user comes back, so users are taken for sessions. For returning users, give --goal new.',
        );
        return sessions;
      }
    }
    const enough = enoughFor(goal);
    const chosen = this.usable(windows, enough);
    if (chosen || goal === 'cart') return chosen;
    if (windows) {
      const fewest = Math.min(
        ...windows.census.slice(-1 - this.extra).map((one) => casesOf(goal, one)),
      );
      this.notes.push(
        `A cut in time leaves too few returning users to score (${fewest}), so there are no time windows.`,
      );
    }
    const latest = allowed.latest
      ? await this.counted(this.rules(goal, 'leave-last-out', TIME_SHARE))
      : undefined;
    // Only a split in order can test a repeat or a next event, so for those any user will do.
    const anyone = (cases: number): boolean => cases > 0 && goal !== 'new';
    return (
      this.usable(latest, enough) ?? this.usable(latest, anyone) ?? this.usable(windows, anyone)
    );
  }

  private async atRandom(goal: Goal, open: boolean): Promise<Candidate> {
    const { data } = this;
    const plain = (own: Goal): Rules =>
      this.rules(own, this.folds === 1 ? 'holdout' : 'kfold', RANDOM_SHARE);
    if (goal === 'next') {
      throw new InputError(
        'The goal next needs sessions with two or more events at different times, and the data has too few.',
      );
    }
    if (goal === 'cart') {
      const { rules, census } = await this.counted(this.rules(goal, 'baskets', RANDOM_SHARE));
      if (!open || census.every(({ events }) => events >= FEWEST_USERS / this.folds))
        return { rules, census: [] };
      this.notes.push(
        "There are too few baskets to hide whole ones, so some of each basket's items are hidden.",
      );
      return { rules: plain('new'), census: [] };
    }
    if (data.has('user') && data.has('basket')) {
      const orders = await this.counted({ ...plain(goal), wholeBaskets: true });
      const fewest = Math.min(...orders.census.map((one) => casesOf(goal, one)));
      if (this.isEnough(goal, fewest) || (goal === 'any' && fewest > 1)) return orders;
      this.notes.push(
        "Too few users have several baskets, so a basket's lines may fall on both sides.",
      );
    }
    if (data.has('time'))
      this.notes.push(
        "The order of events cannot be tested on this data, so users' items are hidden at random.",
      );
    return { rules: plain(goal), census: [] };
  }

  private async named(goal: Goal, split: Split): Promise<Candidate> {
    const { testShare = RANDOM_SHARE } = this.options;
    const rules = { goal, split, automatic: false, folds: this.folds, testShare };
    const timed = (split === 'temporal' || split === 'rolling') && this.data.has('time');
    return {
      rules,
      census: timed ? await censusOf(this.data, cutOf(rules, 'test'), this.call) : [],
    };
  }

  private async candidate(): Promise<Candidate> {
    const { data, options } = this;
    const { usual, test, pointwise, testing } = options;
    const split = options.split ?? (pointwise ? 'kfold' : options.goal ? undefined : usual?.split);
    const relation = test && (await relationOf(data, test, this.call));
    const wanted = usual?.goal ?? (data.has('user') ? 'new' : 'cart');
    // Test data that goes on with the same users or baskets is scored as their further items.
    const continues = (relation?.known ?? 0) >= 1 - NEARLY_ALL;
    const natural = wanted === 'cart' && continues ? 'new' : wanted;
    if (split) {
      const implied =
        split === 'baskets' ? (continues ? 'new' : 'cart') : natural === 'cart' ? 'new' : natural;
      return this.named(options.goal ?? implied, split);
    }
    if (!options.goal && usual?.goal === 'cart' && continues) return this.named('new', 'baskets');
    const [goal, open] = [options.goal ?? natural, !options.goal && !usual?.goal];
    if (testing === 'only file') {
      const sessions =
        open && goal === 'new' && !continues && data.has('time') && test?.has('time');
      const windows = sessions ? await this.windows(goal) : undefined;
      const own = windows && this.areSessions(windows) ? 'next' : goal;
      this.notes.length = 0;
      return { rules: this.rules(own, 'holdout', RANDOM_SHARE), census: [] };
    }
    return (
      (data.has('time') && (await this.byTime(goal, open, relation))) || this.atRandom(goal, open)
    );
  }

  async choose(): Promise<Protocol> {
    const { split, folds, testShare, testing } = this.options;
    namedCut({ split: split ?? 'rolling', folds, testShare });
    const { rules, census } = await this.candidate();
    const last = census.at(-1);
    const repeatShare = last?.events ? last.repeats / last.events : undefined;
    if (rules.goal === 'new' && (repeatShare ?? 0) > MANY_REPEATS) {
      this.notes.push(
        `${percent(repeatShare!)} of the later events repeat an item that the user already had, ` +
          'and the goal new leaves those out. To predict them too, give --goal any.',
      );
    }
    // A stored protocol is JSON, and is compared with this one.
    return JSON.parse(
      JSON.stringify({
        ...rules,
        repeatShare,
        summary: summaryOf(rules, testing),
        notes: this.notes,
      }),
    );
  }
}

/**
 * Time windows if enough users return; else each user's latest events; else folds at random. A
 * named split is taken as it is. Call `checkGoal` first for a goal that a user gave.
 */
export function chooseProtocol(data: Dataset, options: ProtocolOptions): Promise<Protocol> {
  return new Chooser(data, options).choose();
}
