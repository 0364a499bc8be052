import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const PYTHON_BIN = fileURLToPath(new URL('../../.venv-tests/bin', import.meta.url));

/** Holds a client of MLflow 2. */
export const OLD_MLFLOW_BIN = fileURLToPath(
  new URL('../../.venv-tests-interop-mlflow/bin', import.meta.url),
);

export const PYTHON_ENV = {
  ...process.env,
  MLFLOW_DISABLE_TELEMETRY: 'true',
  DO_NOT_TRACK: 'true',
  NO_PROXY: '127.0.0.1,localhost',
};

/** Runs a script with `input` as JSON on stdin, and parses the last line it prints as JSON. */
export async function runPython(script: URL, input: unknown = null, env = {}, bin = PYTHON_BIN) {
  if (!existsSync(bin)) throw new Error('No Python peers: use `npm run test:interop`.');
  const running = promisify(execFile)(`${bin}/python`, [fileURLToPath(script)], {
    env: { ...PYTHON_ENV, ...env },
    maxBuffer: 2 ** 29,
  });
  running.child.stdin?.end(JSON.stringify(input));
  const { stdout } = await running;
  return JSON.parse(stdout.trimEnd().split('\n').at(-1) ?? '');
}
