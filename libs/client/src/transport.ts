import http from 'node:http';
import https from 'node:https';
import { pipeline, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  codeOf,
  InputError,
  messageOf,
  throwIfCancelled,
  UnavailableError,
} from '@tunery/contracts';
import { errorFromAnswer } from './answer-error.ts';

export interface TransportOptions {
  /** Sent as a bearer token. */
  token?: string;
  /** Sent as Basic credentials, in preference to `token`. */
  username?: string;
  password?: string;
  /** Further tries after a broken connection or a busy server; 7 by default, over about 15 s. */
  retries?: number;
  /** How long a connection may stay silent; 120 s by default. */
  timeoutMs?: number;
}

type QueryValue = string | number | boolean;

export interface RequestOptions {
  query?: Record<string, QueryValue | readonly QueryValue[] | undefined>;
  body?: unknown;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

/** Called once per try, since a stream can be read only once. */
type Content = () => Readable | Uint8Array | Promise<Readable | Uint8Array>;

const BUSY = new Set([408, 429, 502, 503, 504]);
const BROKEN = /^(ECONN|EPIPE|ETIMEDOUT|EAI_AGAIN|E(HOST|NET)UNREACH)/;

/** Keep-alive HTTP to one server. Any request may be sent twice, so each must be safe to repeat. */
export class Transport {
  /** Without credentials, so it is safe to print. */
  readonly url: string;
  private readonly base: URL;
  private readonly agent: http.Agent;
  private readonly headers: Record<string, string> = {};
  private reached = false;

  constructor(
    url: string,
    private readonly options: TransportOptions = {},
  ) {
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
      const shown = url.replace(/\/\/.*@/, '//');
      throw new InputError(`"${shown}" is not a server URL such as http://127.0.0.1:5000.`);
    }
    this.base = new URL(url);
    this.url = this.base.origin + this.base.pathname.replace(/\/+$/, '');
    this.agent = new (this.base.protocol === 'https:' ? https : http).Agent({ keepAlive: true });
    const {
      username = decodeURIComponent(this.base.username),
      password = decodeURIComponent(this.base.password),
      token,
    } = options;
    if (username) {
      this.headers.authorization = `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
    } else if (token) {
      this.headers.authorization = `Bearer ${token}`;
    }
  }

  /** Sends `options.body` as JSON and parses the answer. */
  json<T>(method: string, path: string, options: RequestOptions = {}): Promise<T> {
    if (options.body === undefined)
      return this.send(method, path, undefined, options, this.parse<T>);
    const bytes = Buffer.from(JSON.stringify(options.body));
    const headers = { 'content-type': 'application/json', ...options.headers };
    return this.send(method, path, () => bytes, { ...options, headers }, this.parse<T>);
  }

  upload<T>(
    method: string,
    path: string,
    content: Content,
    options: RequestOptions = {},
  ): Promise<T> {
    const headers = { 'content-type': 'application/octet-stream', ...options.headers };
    return this.send(method, path, content, { ...options, headers }, this.parse<T>);
  }

  /** Retries until the answer begins; after that, a break is an error on the stream. */
  download(path: string, options: RequestOptions = {}): Promise<Readable> {
    return this.send('GET', path, undefined, options, async (answer) => answer);
  }

  /** Drops the connections. Idle ones never keep a process alive, so this is optional. */
  close(): void {
    this.agent.destroy();
  }

  private readonly parse = async <T>(answer: http.IncomingMessage): Promise<T> => {
    const text = await readText(answer);
    try {
      return (text === '' ? undefined : JSON.parse(text)) as T;
    } catch {
      throw new InputError(`${this.url} did not answer with JSON. Is it the right server?`);
    }
  };

  private async send<T>(
    method: string,
    path: string,
    content: Content | undefined,
    options: RequestOptions,
    read: (answer: http.IncomingMessage) => Promise<T>,
  ): Promise<T> {
    const { signal } = options;
    for (let attempt = 0; ; attempt++) {
      throwIfCancelled(signal);
      // A server that was never there is most likely a wrong address, so give up early.
      const last = (): boolean => attempt >= (this.options.retries ?? (this.reached ? 7 : 2));
      let waitMs = Math.min(100 * 2 ** attempt, 4000) * (0.75 + Math.random() / 2);
      const body = await content?.();
      try {
        const answer = await this.request(method, path, body, options);
        this.reached = true;
        const status = answer.statusCode ?? 0;
        if (status < 300) return await read(answer);
        const text = await readText(answer);
        if (!BUSY.has(status) || last()) throw errorFromAnswer(this.url, status, text);
        waitMs = Math.min(Number(answer.headers['retry-after']) * 1000 || waitMs, 60_000);
      } catch (error) {
        throwIfCancelled(signal);
        if (!(error instanceof ConnectionError)) throw error;
        if (!BROKEN.test(String(codeOf(error.cause))) || last()) {
          throw new UnavailableError(`Cannot reach ${this.url}: ${error.message}.`, {
            cause: error.cause,
          });
        }
      } finally {
        if (body instanceof Readable) body.destroy();
      }
      await sleep(waitMs, undefined, { signal }).catch(() => {});
    }
  }

  private request(
    method: string,
    path: string,
    body: Readable | Uint8Array | undefined,
    { query, headers, signal }: RequestOptions,
  ): Promise<http.IncomingMessage> {
    return new Promise((resolve, reject) => {
      const length = body instanceof Readable || !body ? {} : { 'content-length': body.length };
      const request = (this.base.protocol === 'https:' ? https : http).request(
        {
          agent: this.agent,
          hostname: this.base.hostname.replace(/^\[|\]$/g, ''),
          port: this.base.port,
          method,
          path: this.url.slice(this.base.origin.length) + path + queryString(query),
          headers: { ...this.headers, ...length, ...headers },
          timeout: this.options.timeoutMs ?? 120_000,
          signal,
        },
        resolve,
      );
      request.on('error', (error) => reject(new ConnectionError(error)));
      request.on('timeout', () => {
        request.destroy(Object.assign(new Error('it stopped answering'), { code: 'ETIMEDOUT' }));
      });
      if (body instanceof Readable) {
        // Listens first, so that a file that cannot be read is not blamed on the server.
        body.once('error', reject);
        pipeline(body, request, () => {});
      } else {
        request.end(body);
      }
    });
  }
}

class ConnectionError extends Error {
  constructor(cause: unknown) {
    super(messageOf(cause) || String(codeOf(cause)), { cause });
  }
}

function readText(answer: http.IncomingMessage): Promise<string> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    answer.on('data', (chunk: Buffer) => chunks.push(chunk));
    answer.on('end', () => resolve(Buffer.concat(chunks).toString()));
    answer.on('error', (error) => reject(new ConnectionError(error)));
  });
}

function queryString(query: RequestOptions['query'] = {}): string {
  const search = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) {
    for (const item of [value ?? []].flat()) search.append(name, String(item));
  }
  return search.size > 0 ? `?${search}` : '';
}
