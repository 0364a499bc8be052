import { request } from 'node:http';
import { text } from 'node:stream/consumers';

export interface Sent {
  body?: string | Uint8Array;
  headers?: Record<string, string>;
}

/** Unlike `fetch`, sends the path exactly as written, and allows a body on any method. */
export function send(url: string, method: string, path: string, { body, headers }: Sent = {}) {
  const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
  const options = {
    method,
    path,
    headers: { 'content-type': 'application/json', ...length, ...headers },
  };
  return new Promise<{ status: number; text: string; headers: Record<string, unknown> }>(
    (resolve, reject) => {
      request(url, options, (answer) => {
        text(answer).then(
          (all) => resolve({ status: answer.statusCode!, text: all, headers: answer.headers }),
          reject,
        );
      })
        .on('error', reject)
        .end(body);
    },
  );
}

/** Calls an MLflow route with a JSON body, and gives the status beside the answer's members. */
export async function call(
  url: string,
  method: string,
  route: string,
  fields: object = {},
  headers = {},
) {
  const answer = await send(url, method, `/api/2.0/mlflow/${route}`, {
    body: JSON.stringify(fields),
    headers,
  });
  return { status: answer.status, ...JSON.parse(answer.text) };
}

export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}
