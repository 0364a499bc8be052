import type { Distribution, ParamValue, TrialRecord } from '@tunery/contracts';
import { contains, sizeOf } from './distribution.ts';

interface Choice {
  name: string;
  value: ParamValue;
  distribution: Distribution;
}
/** A trial's choices, in the order it made them. */
type Path = Choice[];

/** The values a sampler can give for a distribution. */
export type Narrow = (distribution: Distribution) => Distribution;

/**
 * The configurations already run that share the choices made so far. It needs no declared space:
 * what follows a choice is learnt from the trials that made it.
 */
export class Tried {
  private readonly paths: Path[];
  private readonly depth: number;

  constructor(paths: Path[], depth = 0) {
    this.paths = paths;
    this.depth = depth;
  }

  after(name: string, value: ParamValue): Tried {
    const same = this.paths.filter((path) => {
      const choice = path[this.depth];
      return choice?.name === name && choice.value === value;
    });
    return new Tried(same, this.depth + 1);
  }

  /** True when every configuration that starts this way has been run. */
  get exhausted(): boolean {
    const next = this.paths.findLast((path) => path.length > this.depth)?.[this.depth];
    if (!next) return this.paths.length > 0;
    const size = sizeOf(next.distribution);
    if (size > this.paths.length) return false;
    const values = new Set(this.paths.map((path) => path[this.depth]?.value));
    const covered = [...values].filter((value) => contains(next.distribution, value));
    return (
      covered.length === size && covered.every((value) => this.after(next.name, value!).exhausted)
    );
  }
}

/** Returns a reader of histories that converts each trial only once. */
export function triedReader(narrow: Narrow): (trials: readonly TrialRecord[]) => Tried {
  // By number, since a WeakMap of every version of every trial keeps the collector busy.
  const [records, known]: [TrialRecord[], (Path | undefined)[]] = [[], []];
  const pathOf = ({ distributions, params, state }: TrialRecord): Path | undefined => {
    const path: Path = [];
    for (const name in distributions) {
      const distribution = narrow(distributions[name]!);
      // A continuous value is never drawn twice, so such a trial rules nothing out.
      if (sizeOf(distribution) === Infinity) return undefined;
      path.push({ name, value: params[name]!, distribution });
    }
    return path.length > 0 && state !== 'waiting' ? path : undefined;
  };
  return (trials) => {
    const paths: Path[] = [];
    for (const trial of trials) {
      const { number } = trial;
      if (records[number] !== trial) {
        records[number] = trial;
        known[number] = pathOf(trial);
      }
      const path = known[number];
      if (path) paths.push(path);
    }
    return new Tried(paths);
  };
}
