import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { InputError, LimitError } from '@tunery/contracts';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { nulError, parseJson } from './json.ts';

const MAX_JSON_BYTES = 32 * 2 ** 20;
/** MLflow's 64-bit fields, where written with more digits than a double holds. */
const LONG_INTEGER = /("(?:step|timestamp|(?:start|end)_?[tT]ime)"\s*:\s*)(-?\d{16,})(?![\d.eE])/g;

const STREAMED = Reflector.createDecorator<true>();

/** On such a route `@Body()` is the request's raw stream, whatever its content type. */
export const StreamedBody = (): MethodDecorator => STREAMED(true);

export const isStreamed = (reflector: Reflector, handler: Function): boolean =>
  reflector.get(STREAMED, handler) === true;

/** A store that fails must not take the connection with it, or the client never hears why. */
export function keepOpen(request: Readable): AsyncIterable<Uint8Array> {
  return request.iterator({ destroyOnReturn: false }) as AsyncIterable<Uint8Array>;
}

/** Fastify would read a body before Nest's guards run. This leaves the reading to `BodyGuard`. */
export function leaveBodiesUnread(fastify: FastifyInstance): void {
  // MLflow reads a GET's body when it has no query.
  fastify.addHttpMethod('GET', { hasBody: true, overrideExisting: true });
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('*', (_request, payload, done) => done(null, payload));
}

/** The last guard, so a refused caller's body is never read. A body is streamed untouched, or bounded, clean JSON. */
@Injectable()
export class BodyGuard implements CanActivate {
  constructor(private readonly reflector: Reflector) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const request = context.switchToHttp().getRequest<FastifyRequest>();
    if (isStreamed(this.reflector, context.getHandler())) request.body = request.raw;
    // Fastify runs no parser for an empty body.
    else if (request.body) request.body = await readJson(request);
    if (request.url.includes('%00')) throw nulError();
    return true;
  }
}

async function readJson(request: FastifyRequest): Promise<unknown> {
  const text = await readText(request.raw);
  if (text === '') return undefined;
  // A web page can send other types to any address without asking first.
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw new InputError('The Content-Type of this request must be application/json.');
  }
  return parseJson(request.url.startsWith('/api/v1/') ? text : quoteLongIntegers(text));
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
