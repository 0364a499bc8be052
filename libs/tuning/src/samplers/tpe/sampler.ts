import type { Distribution, ParamValue, SamplerSettings } from '@tunery/contracts';
import { RandomSampler } from '../random.ts';
import type { Proposer, Sampler, SamplingContext } from '../sampler.ts';
import type { Column } from './column.ts';
import { Groups } from './groups.ts';
import { ParzenEstimator } from './parzen.ts';
import { splitTrials } from './split.ts';

type TpeSettings = Extract<SamplerSettings, { name: 'tpe' }>;

/** Points over `columns`, the most promising first. */
interface Ranking {
  columns: Column[];
  points: ParamValue[][];
}

/**
 * The tree-structured Parzen estimator (Bergstra et al. 2011): draws candidates from the density l
 * of the good trials and prefers those with the highest l/g, g being the density of the rest.
 */
export class TpeSampler implements Sampler {
  private readonly settings: TpeSettings;
  private readonly groups = new Groups();

  constructor(settings: TpeSettings) {
    this.settings = settings;
  }

  begin(context: SamplingContext): Proposer {
    const { groups, settings } = this;
    const { history, directions, random, chosen } = context;
    const usable = history.filter(
      ({ state }) =>
        state === 'complete' ||
        state === 'pruned' ||
        (state === 'running' && settings.constantLiar),
    );
    const finished = usable.filter(({ state }) => state !== 'running');
    if (finished.length < settings.startupTrials) return new RandomSampler().begin(context);

    const single = directions.length === 1;
    const { good, bad } = splitTrials(usable, directions);
    const rank = (columns: Column[]): Ranking => {
      const l = new ParzenEstimator(columns, good, single);
      const g = new ParzenEstimator(columns, bad);
      const scored = Array.from({ length: settings.candidates }, () => {
        const point = l.draw(random);
        return { point, gain: l.logDensity(point) - g.logDensity(point) };
      });
      return { columns, points: scored.sort((a, b) => b.gain - a.gain).map(({ point }) => point) };
    };

    const joint: Ranking[] = [];
    return function* propose(name: string, distribution: Distribution): Iterable<ParamValue> {
      const column = groups.column(name, distribution);
      if (settings.multivariate ?? single) {
        let ranking = joint.find(({ columns }) => columns.includes(column));
        if (!ranking) {
          const open = groups.groupOf(column, finished).filter((other) => !chosen.has(other.name));
          joint.push((ranking = rank(open)));
        }
        const { columns, points } = ranking;
        const agrees = (value: ParamValue, i: number): boolean =>
          !chosen.has(columns[i]!.name) || chosen.get(columns[i]!.name) === value;
        for (const point of points) if (point.every(agrees)) yield point[columns.indexOf(column)]!;
      }
      for (const [value] of rank([column]).points) yield value!;
    };
  }
}
