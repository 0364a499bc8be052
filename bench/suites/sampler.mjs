// One TPE suggestion at 1,000 trials and 10 parameters, beside Optuna and Rustuna.
import { createStudy } from 'tunery';
import { atLeast, duration, runPeer, timed } from '../support.mjs';

const history = 1000;
const suggestions = 100;

/** @param {import('tunery').Trial} trial @param {boolean} mixed @returns {number} */
function objective(trial, mixed) {
  let total = 0;
  for (let i = 0; i < 10; i++) {
    if (mixed && i < 2) total += trial.suggestCategorical(`x${i}`, [0, 1, 2, 3]);
    else if (mixed && i < 5) total += (trial.suggestInt(`x${i}`, 1, 100) - 30) ** 2 / 100;
    else total += (trial.suggestFloat(`x${i}`, -5, 5) - 1) ** 2;
  }
  return total + Math.random();
}

export async function* run() {
  for (const mixed of [false, true]) {
    const study = createStudy({ seed: 1, sampler: { name: 'tpe', startupTrials: history } });
    const optimize = (trials) => study.optimize((trial) => objective(trial, mixed), { trials });
    await optimize(history);
    const ours = await timed(() => optimize(1), suggestions);
    const { optuna, rustuna } = await runPeer('suggest.py', { history, suggestions, mixed });
    const row = {
      name: `Suggestion, ${mixed ? '5 floats, 3 ints, 2 choices' : '10 floats'}`,
      ours: duration(ours),
    };
    yield {
      ...row,
      peer: `Optuna ${optuna.version}: ${duration(optuna.seconds)}`,
      ...atLeast(optuna.seconds / ours, 5),
    };
    yield {
      ...row,
      peer: `Rustuna ${rustuna.version}: ${duration(rustuna.seconds)}`,
      ratio: `${(rustuna.seconds / ours).toFixed(2)}×`,
    };
  }
}
