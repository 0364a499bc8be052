import { setImmediate } from 'node:timers/promises';
import { parseInput, type Progress, throwIfCancelled, type TrialRecord } from '@tunery/contracts';
import { z } from 'zod';

export interface OptimizeOptions {
  /** How many trials this call runs; 100 unless `timeout` or `patience` is given. */
  trials?: number;
  /** Seconds after which no further trial starts. */
  timeout?: number;
  /** Stops after this many trials in a row without a new best. */
  patience?: number;
  /** Trials in flight at once, for objectives that wait. Above 1 a study is not reproducible. */
  concurrency?: number;
  signal?: AbortSignal;
  onTrial?: (trial: TrialRecord) => void | Promise<void>;
  onProgress?: (progress: Progress) => void;
}

const limitsSchema = z.object({
  trials: z.int().min(0).optional(),
  timeout: z.number().positive().optional(),
  patience: z.int().min(1).optional(),
  concurrency: z.int().min(1).max(1024).default(1),
});

export interface TrialSource {
  /** Runs one trial to its end; undefined if it was handed back instead. */
  run(): Promise<TrialRecord | undefined>;
  /** Whether nothing should start for now; trials in flight may change the answer. */
  isDone(patience: number | undefined): boolean;
}

/** Keeps trials in flight until a limit is met, and returns those that finished. */
export async function runTrials(
  source: TrialSource,
  options: OptimizeOptions,
): Promise<TrialRecord[]> {
  const { trials, timeout, patience, concurrency } = parseInput(limitsSchema, options, 'option');
  const total = trials ?? (timeout || patience ? Infinity : 100);
  const deadline = performance.now() + 1000 * (timeout ?? Infinity);
  const finished: TrialRecord[] = [];
  const inFlight = new Set<Promise<void>>();
  const errors: unknown[] = [];

  const runOne = async (): Promise<void> => {
    const trial = await source.run();
    if (!trial) return;
    finished.push(trial);
    options.onProgress?.({ stage: 'trials', done: finished.length, total });
    await options.onTrial?.(trial);
  };
  const canStart = (): boolean =>
    inFlight.size < concurrency &&
    finished.length + inFlight.size < total &&
    performance.now() < deadline &&
    errors.length === 0 &&
    !options.signal?.aborted &&
    !source.isDone(patience);

  for (;;) {
    if (canStart()) {
      const running: Promise<void> = runOne()
        .catch((error: unknown) => void errors.push(error))
        .finally(() => inFlight.delete(running));
      inFlight.add(running);
      // Lets the trial make its choices, and keeps a synchronous objective from starving signals.
      await setImmediate();
    } else if (inFlight.size > 0) await Promise.race(inFlight);
    else break;
  }
  throwIfCancelled(options.signal);
  if (errors.length > 0) throw errors[0];
  return finished;
}
