import {
  type CallOptions,
  DEVICES,
  errorFromCode,
  InputError,
  log,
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

const logged = new Set<string>();

/** Each reason once, or a study would repeat it for every trial. */
function logFallbacks(job: Job): void {
  for (const reason of job.takeFallbacks()) {
    if (!logged.has(reason)) log('warn', `Computing on the CPU. ${reason}`);
    logged.add(reason);
  }
}

/** Makes a quick, synchronous native call, raising Tunery's error classes. */
export function nativeSync<T>(call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw translate(error);
  }
}

/** Makes a native call off the event loop, with the caller's signal, progress, threads and device. */
export async function nativeCall<T>(
  { signal, onProgress, threads, device }: CallOptions,
  call: (job: Job) => Promise<T>,
): Promise<T> {
  if (threads !== undefined && !(Number.isInteger(threads) && threads >= 1)) {
    throw new InputError(`The number of threads must be a whole number from 1, not ${threads}.`);
  }
  if (device !== undefined && !DEVICES.includes(device))
    throw new InputError(`There is no device "${device}". Choose: ${DEVICES.join(', ')}.`);
  throwIfCancelled(signal);
  const job = new Job(Math.min(threads ?? 0, 0xffff), device);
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
    logFallbacks(job);
    signal?.removeEventListener('abort', cancel);
  }
}
