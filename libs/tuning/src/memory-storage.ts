import {
  ConflictError,
  type Params,
  type StudyStorage,
  type TrialLease,
  type TrialRecord,
  waitingTrial,
} from '@tunery/contracts';

export class MemoryStorage implements StudyStorage {
  readonly trials: TrialRecord[] = [];

  async refresh(): Promise<void> {}

  async enqueue(params: Params, attributes: Record<string, unknown>): Promise<void> {
    this.trials.push(waitingTrial(this.trials.length, params, attributes));
  }

  async claim(): Promise<TrialLease> {
    const { trials } = this;
    const waiting = trials.find(({ state }) => state === 'waiting') ?? waitingTrial(trials.length);
    const { number } = waiting;
    let held: TrialRecord = { ...waiting, state: 'running', startedAt: Date.now() };
    trials[number] = held;
    const write = (changes: Partial<TrialRecord>): TrialRecord => {
      if (trials[number] !== held || held.state !== 'running') {
        throw new ConflictError(`Trial ${number} is no longer running.`);
      }
      return (held = trials[number] = { ...held, ...changes });
    };
    return {
      trial: held,
      lost: new AbortController().signal,
      update: async (progress) => void write(progress),
      finish: async (progress, outcome) =>
        write({ ...progress, ...outcome, finishedAt: Date.now() }),
      release: async () => void write(waitingTrial(number, held.params, waiting.attributes)),
      abandon: () => {},
    };
  }
}
