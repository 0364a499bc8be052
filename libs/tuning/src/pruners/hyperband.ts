import { crc32 } from 'node:zlib';
import type { PrunerSettings, TrialRecord } from '@tunery/contracts';
import { fullLength, type Pruner, type PruningContext } from './pruner.ts';
import { SuccessiveHalvingPruner } from './successive-halving.ts';

type Settings = Extract<PrunerSettings, { name: 'hyperband' }>;

/** Hyperband (Li et al. 2018): brackets of successive halving, each starting a rung later. */
export class HyperbandPruner implements Pruner {
  private readonly settings: Settings;
  private readonly studyName: string;

  constructor(settings: Settings, studyName: string) {
    this.settings = settings;
    this.studyName = studyName;
  }

  /** Maps a trial number to its bracket; undefined until the full length is known. */
  private brackets(history: readonly TrialRecord[]): ((number: number) => number) | undefined {
    const { minResource, reductionFactor: eta } = this.settings;
    const maxResource = this.settings.maxResource ?? (fullLength(history) ?? NaN) + 1;
    if (Number.isNaN(maxResource)) return undefined;
    let count = 1;
    while (minResource * eta ** count <= maxResource) count++;
    const shares = Array.from({ length: count }, (_, bracket) =>
      Math.ceil((count * eta ** (count - 1 - bracket)) / (count - bracket)),
    );
    const total = shares.reduce((a, b) => a + b);
    return (number) => {
      let ticket = crc32(`${this.studyName}_${number}`) % total;
      return shares.findIndex((share) => (ticket -= share) < 0);
    };
  }

  peers(number: number, history: readonly TrialRecord[]): readonly TrialRecord[] {
    const bracketOf = this.brackets(history);
    const own = bracketOf?.(number);
    return bracketOf ? history.filter((other) => bracketOf(other.number) === own) : history;
  }

  shouldPrune({ trial, history, direction }: PruningContext): boolean {
    const bracket = this.brackets(history)?.(trial.number);
    if (bracket === undefined) return false;
    const { minResource, reductionFactor: eta } = this.settings;
    const halving = new SuccessiveHalvingPruner(eta, minResource * eta ** bracket);
    return halving.shouldPrune({ trial, history: this.peers(trial.number, history), direction });
  }
}
