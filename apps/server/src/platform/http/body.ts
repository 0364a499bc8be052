import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { InputError, LimitError } from '@tunery/contracts';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { BodyLimit, type Limit, SETTINGS_BODY } from './body-limit.ts';
import { nulError, parseJson, tooManyBytes, ValueCounter } from './json.ts';

/** A body this small is parsed without being counted first. */
const SMALL_BYTES = 2 ** 14;
/** MLflow's 64-bit fields, where written with more digits than a double holds. */
const LONG_INTEGER = /("(?:step|timestamp|(?:start|end)_?[tT]ime)"\s*:\s*)(-?\d{16,})(?![\d.eE])/g;
const TEXT_OR_BARE = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?Infinity|NaN/g;
/** More than the largest batch. */
const MAX_LOOSE_LENGTH = 2 ** 21;

/** JSON that is still on its way, for a helper process to parse. */
export class LargeBody {
  constructor(readonly stream: Readable) {}
}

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
    else if (request.body) {
      const limit = this.reflector.getAllAndOverride<Limit | undefined>(BodyLimit, [
        context.getHandler(),
        context.getClass(),
      ]);
      request.body = await readJson(request, limit ?? SETTINGS_BODY);
    }
    if (request.url.includes('%00')) throw nulError();
    return true;
  }
}

async function readJson(request: FastifyRequest, limit: Limit): Promise<unknown> {
  const text = await readText(request.raw, limit);
  if (text === '') return undefined;
  // A web page can send other types to any address without asking first.
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw new InputError('The Content-Type of this request must be application/json.');
  }
  if (text === undefined) return new LargeBody(request.raw);
  return request.url.startsWith('/api/v1/') ? parseJson(text) : parseLoosely(text);
}

/** Undefined, with the stream as it was, if it is too long to read here. */
function readText(
  payload: IncomingMessage,
  { bytes, values, inlineBytes = Infinity }: Limit,
): Promise<string | undefined> {
  return new Promise((resolve, reject) => {
    let chunks: Buffer[] = [];
    let [size, counted] = [0, 0];
    let refusal: unknown;
    const counter = new ValueCounter(values);
    const take = (chunk: Buffer): void => {
      if (refusal) return;
      chunks.push(chunk);
      size += chunk.length;
      if (size > inlineBytes) {
        payload.pause().off('data', take).off('end', end).unshift(Buffer.concat(chunks));
        return resolve(undefined);
      }
      try {
        if (size > bytes) throw new LimitError(tooManyBytes(bytes));
        if (size > SMALL_BYTES) while (counted < chunks.length) counter.add(chunks[counted++]!);
      } catch (error) {
        [refusal, chunks] = [error, []];
      }
    };
    // Read to the end even when refused: a client that is cut off retries, and never sees why.
    const end = (): void => (refusal ? reject(refusal) : resolve(Buffer.concat(chunks).toString()));
    payload.on('data', take).on('end', end).on('error', reject);
  });
}

/** As MLflow reads JSON: with 64-bit integers, and with the bare NaN and Infinity that Python writes. */
function parseLoosely(given: string): unknown {
  const text = given.replace(LONG_INTEGER, '$1"$2"');
  try {
    return parseJson(text);
  } catch (error) {
    if (text.length > MAX_LOOSE_LENGTH) throw error;
    return parseJson(
      text.replace(TEXT_OR_BARE, (found) => (found[0] === '"' ? found : `"${found}"`)),
    );
  }
}
