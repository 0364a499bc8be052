import type { IncomingMessage } from 'node:http';
import { RouteConfig } from '@nestjs/platform-fastify';
import { InputError, LimitError, messageOf } from '@tunery/contracts';
import type { FastifyInstance, FastifyRequest } from 'fastify';

const MAX_JSON_BYTES = 32 * 2 ** 20;
const MAX_JSON_DEPTH = 64;
/** MLflow's 64-bit fields, where written with more digits than a double holds. */
const LONG_INTEGER = /("(?:step|timestamp|(?:start|end)_?[tT]ime)"\s*:\s*)(-?\d{16,})(?![\d.eE])/g;

/** On such a route `@Body()` is the request's raw stream, whatever its content type. */
export function StreamedBody(): MethodDecorator {
  return RouteConfig({ streamedBody: true });
}

/** Replaces Fastify's parsers: a body is either streamed untouched, or bounded, clean JSON. */
export function useBodyParser(fastify: FastifyInstance): void {
  // MLflow reads a GET's body when it has no query.
  fastify.addHttpMethod('GET', { hasBody: true, overrideExisting: true });
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('*', async (request: FastifyRequest, payload: IncomingMessage) => {
    if (isStreamed(request)) return payload;
    if (request.is404) return undefined;
    const text = await readText(payload);
    if (text === '') return undefined;
    // A web page can send other types to any address without asking first.
    if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
      throw new InputError('The Content-Type of this request must be application/json.');
    }
    return parseJson(request.url.startsWith('/api/v1/') ? text : quoteLongIntegers(text));
  });
  fastify.addHook('preValidation', (request, _reply, done) => {
    // Fastify runs no parser for an empty body.
    if (isStreamed(request)) request.body ??= request.raw;
    done(request.url.includes('%00') ? nulError() : undefined);
  });
}

function isStreamed(request: FastifyRequest): boolean {
  return (request.routeOptions.config as { streamedBody?: boolean }).streamedBody === true;
}

function readText(payload: IncomingMessage): Promise<string> {
  return new Promise((resolve, reject) => {
    let chunks: Buffer[] = [];
    let size = 0;
    payload.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= MAX_JSON_BYTES) chunks.push(chunk);
      else if (chunks.length > 0) chunks = [];
    });
    // Read to the end even when too long: a client that is cut off retries, and never sees why.
    payload.on('end', () => {
      if (size <= MAX_JSON_BYTES) resolve(Buffer.concat(chunks).toString());
      else reject(new LimitError(`A JSON body may hold ${MAX_JSON_BYTES / 2 ** 20} MiB at most.`));
    });
    payload.on('error', reject);
  });
}

function quoteLongIntegers(text: string): string {
  return text.replace(LONG_INTEGER, '$1"$2"');
}

export function parseJson(text: string, what = 'The body'): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new InputError(`${what} is not valid JSON: ${messageOf(error)}.`);
  }
  checkJson(value, 0);
  return value;
}

function checkJson(value: unknown, depth: number): void {
  if (typeof value === 'string' && value.includes('\0')) throw nulError();
  if (typeof value !== 'object' || value === null) return;
  if (depth >= MAX_JSON_DEPTH) {
    throw new InputError(`JSON may be nested ${MAX_JSON_DEPTH} levels deep at most.`);
  }
  for (const item of Array.isArray(value) ? value : Object.values(value))
    checkJson(item, depth + 1);
}

function nulError(): InputError {
  return new InputError('Text cannot contain the NUL character.');
}
