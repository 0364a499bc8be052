export type ErrorCode =
  | 'BAD_INPUT'
  | 'NOT_FOUND'
  | 'CONFLICT'
  | 'DENIED'
  | 'LIMIT'
  | 'CANCELLED'
  | 'UNAVAILABLE'
  | 'INTERNAL';

/** Every error Tunery raises on purpose. The message is a sentence: the cause, then the fix. */
export class TuneryError extends Error {
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
    this.code = code;
  }
}

/** The caller's file, flag or value is wrong. */
export class InputError extends TuneryError {
  constructor(message: string, options?: ErrorOptions) {
    super('BAD_INPUT', message, options);
  }
}

/** A named study, dataset, model or run does not exist. */
export class NotFoundError extends TuneryError {
  constructor(message: string, options?: ErrorOptions) {
    super('NOT_FOUND', message, options);
  }
}

/** The request contradicts what is already stored. */
export class ConflictError extends TuneryError {
  constructor(message: string, options?: ErrorOptions) {
    super('CONFLICT', message, options);
  }
}

/** The server wants a token, or one with another role. */
export class DeniedError extends TuneryError {
  constructor(message: string, options?: ErrorOptions) {
    super('DENIED', message, options);
  }
}

/** The work would pass a memory, time or result cap. In a study, the trial is pruned. */
export class LimitError extends TuneryError {
  constructor(message: string, options?: ErrorOptions) {
    super('LIMIT', message, options);
  }
}

/** The caller's `AbortSignal` fired. */
export class CancelledError extends TuneryError {
  constructor(message = 'Cancelled.', options?: ErrorOptions) {
    super('CANCELLED', message, options);
  }
}

/** A server, database or store cannot be reached. */
export class UnavailableError extends TuneryError {
  constructor(message: string, options?: ErrorOptions) {
    super('UNAVAILABLE', message, options);
  }
}

const CLASSES = {
  BAD_INPUT: InputError,
  NOT_FOUND: NotFoundError,
  CONFLICT: ConflictError,
  DENIED: DeniedError,
  LIMIT: LimitError,
  CANCELLED: CancelledError,
  UNAVAILABLE: UnavailableError,
};

/** Rebuilds the error class from a code that crossed HTTP or the native boundary. */
export function errorFromCode(code: unknown, message: string, options?: ErrorOptions): TuneryError {
  return typeof code === 'string' && Object.hasOwn(CLASSES, code)
    ? new CLASSES[code as keyof typeof CLASSES](message, options)
    : new TuneryError('INTERNAL', message, options);
}

/** Reads by shape, since errors from Node's own modules fail `instanceof` in a `vm` context. */
export function messageOf(error: unknown): string {
  return typeof error === 'object' && error !== null && 'message' in error
    ? String(error.message)
    : String(error);
}

/** The `code` of a system, database or Tunery error. */
export function codeOf(error: unknown): unknown {
  return typeof error === 'object' && error !== null && 'code' in error ? error.code : undefined;
}

export function throwIfCancelled(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw new CancelledError();
}
