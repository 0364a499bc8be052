import { signOf } from '../ranking.ts';
import { fullLength, type Pruner, type PruningContext } from './pruner.ts';

/** Asynchronous successive halving (Li et al. 2020): at each rung, the best 1/η go on. */
export class SuccessiveHalvingPruner implements Pruner {
  private readonly eta: number;
  private readonly firstRung: number | undefined;

  constructor(reductionFactor: number, minResource: number | undefined) {
    this.eta = reductionFactor;
    this.firstRung = minResource;
  }

  shouldPrune({ trial, history, direction }: PruningContext): boolean {
    let first = this.firstRung;
    if (first === undefined) {
      const length = fullLength(history);
      if (length === undefined) return false;
      first = Math.max(Math.floor(length / 100), 1);
    }
    const sign = signOf(direction);
    const [step, value] = trial.intermediate.at(-1)!;
    for (let rung = trial.rungs.length; step >= first * this.eta ** rung; rung++) {
      if (value === null) return true;
      trial.rungs.push(value);
      const others = history.flatMap(({ rungs }) => rungs[rung] ?? []);
      const places = Math.max(Math.floor((others.length + 1) / this.eta), 1);
      if (others.filter((other) => sign * other < sign * value).length >= places) return true;
    }
    return false;
  }
}
