import { codeOf, connectionFault, messageOf, UnavailableError } from '@tunery/contracts';

function isConnectionFailure(error: unknown): boolean {
  return (
    /^(08|57P0|ECONN|EPIPE|ETIMEDOUT)/.test(String(codeOf(error))) ||
    /^Connection terminated|not queryable/.test(messageOf(error))
  );
}

export function unavailable(error: unknown): UnavailableError {
  return new UnavailableError(`Cannot reach the database: ${connectionFault(error)}.`, {
    cause: error,
  });
}

export function isUniqueViolation(error: unknown): boolean {
  return codeOf(error) === '23505';
}

/** The driver's own error, or `UnavailableError` if the connection is what failed. */
export function queryFailure(error: unknown): unknown {
  return isConnectionFailure(error) ? unavailable(error) : error;
}
