import { type ErrorCode, TuneryError } from '@tunery/contracts';

/** An error whose status, or code on MLflow's routes, does not follow from its Tunery code. */
export class HttpError extends TuneryError {
  constructor(
    readonly status: number,
    code: ErrorCode,
    readonly mlflowCode: string,
    message: string,
  ) {
    super(code, message);
  }
}

export function notImplemented(message: string): HttpError {
  return new HttpError(501, 'BAD_INPUT', 'NOT_IMPLEMENTED', message);
}
