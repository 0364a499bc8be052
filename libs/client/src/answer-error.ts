import { type ErrorCode, errorFromCode, type TuneryError } from '@tunery/contracts';

const FROM_MLFLOW: Record<string, ErrorCode> = {
  RESOURCE_DOES_NOT_EXIST: 'NOT_FOUND',
  RESOURCE_ALREADY_EXISTS: 'CONFLICT',
};

/** The error for a refusal in Tunery's shape, in MLflow's, or from whatever else answered. */
export function errorFromAnswer(url: string, status: number, text: string): TuneryError {
  const { code, error_code: mlflowCode, message } = fieldsOf(text);
  const cause = { status, code: mlflowCode ?? code };
  if (typeof message !== 'string') {
    return errorFromCode(fromStatus(status), `${url} answered with HTTP ${status}.`, { cause });
  }
  const known = mlflowCode === undefined ? code : FROM_MLFLOW[String(mlflowCode)];
  return errorFromCode(known ?? fromStatus(status), message, { cause });
}

function fieldsOf(text: string): Record<string, unknown> {
  try {
    return { ...(JSON.parse(text) as object) };
  } catch {
    return {};
  }
}

function fromStatus(status: number): ErrorCode {
  if (status === 401 || status === 403) return 'DENIED';
  if (status === 404) return 'NOT_FOUND';
  if ([408, 429, 502, 503, 504].includes(status)) return 'UNAVAILABLE';
  return status < 500 || status === 501 ? 'BAD_INPUT' : 'INTERNAL';
}
