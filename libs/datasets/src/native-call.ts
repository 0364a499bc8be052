import {
  type CallOptions,
  errorFromCode,
  InputError,
  messageOf,
  throwIfCancelled,
} from '@tunery/contracts';
import { Job } from '@tunery/native';

const PROGRESS_POLL_MS = 50;

/** The addon's errors read `[CODE] message`. */
function translate(error: unknown): unknown {
  const [, code, message] = /^\[([A-Z_]+)\] (.*)$/s.exec(messageOf(error)) ?? [];
  return message === undefined ? error : errorFromCode(code, message);
}

/** Makes a quick, synchronous native call, raising Tunery's error classes. */
export function nativeSync<T>(call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw translate(error);
  }
}

/** Makes a native call off the event loop, with the caller's signal, progress and threads. */
export async function nativeCall<T>(
  { signal, onProgress, threads }: CallOptions,
  call: (job: Job) => Promise<T>,
): Promise<T> {
  if (threads !== undefined && !(Number.isInteger(threads) && threads >= 1)) {
    throw new InputError(`The number of threads must be a whole number from 1, not ${threads}.`);
  }
  throwIfCancelled(signal);
  const job = new Job(Math.min(threads ?? 0, 0xffff));
  const cancel = (): void => job.cancel();
  // A callback that throws stops the work and fails the call, instead of crashing a timer.
  const failures: unknown[] = [];
  const report = (): void => {
    try {
      for (const progress of job.takeProgress()) onProgress?.(progress);
    } catch (error) {
      failures.push(error);
      cancel();
    }
  };
  const timer = onProgress && setInterval(report, PROGRESS_POLL_MS);
  signal?.addEventListener('abort', cancel);
  try {
    const result = await call(job);
    if (onProgress) report();
    if (failures.length > 0) throw failures[0];
    return result;
  } catch (error) {
    throw failures.length > 0 ? failures[0] : translate(error);
  } finally {
    clearInterval(timer);
    signal?.removeEventListener('abort', cancel);
  }
}
