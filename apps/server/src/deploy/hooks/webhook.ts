import { createHmac } from 'node:crypto';
import http from 'node:http';
import https from 'node:https';
import { InputError } from '@tunery/contracts';
import type { Egress } from './egress.ts';

export interface WebhookCall {
  url: string;
  secret: string | undefined;
  id: string;
  event: string;
  /** When the event happened. */
  at: number;
  data: object;
  signal?: AbortSignal;
}

export interface WebhookAnswer {
  status: number;
  body: string;
  retryAfterMs: number | undefined;
}

const TIMEOUT_MS = 30_000;
const MAX_REDIRECTS = 3;
const MAX_ANSWER = 4096;

async function post(
  egress: Egress,
  url: URL,
  headers: http.OutgoingHttpHeaders,
  body: string,
  signal: AbortSignal,
): Promise<http.IncomingMessage> {
  const addresses = await egress.addressesOf(url);
  return new Promise((resolve, reject) => {
    const options: http.RequestOptions = {
      method: 'POST',
      headers,
      signal,
      agent: false,
      lookup: (_name, { all }, done) =>
        all ? done(null, addresses) : done(null, addresses[0]!.address, addresses[0]!.family),
    };
    (url.protocol === 'https:' ? https : http)
      .request(url, options, resolve)
      .on('error', reject)
      .end(body);
  });
}

/** Posts an event in MLflow's shape, with MLflow's signature. */
export async function callWebhook(egress: Egress, call: WebhookCall): Promise<WebhookAnswer> {
  const [entity, action] = call.event.split('.');
  const body = JSON.stringify({
    entity,
    action,
    timestamp: new Date(call.at).toISOString().replace('Z', '+00:00'),
    data: call.data,
  });
  const timestamp = String(Math.floor(Date.now() / 1000));
  const digest =
    call.secret &&
    createHmac('sha256', call.secret).update(`${call.id}.${timestamp}.${body}`).digest('base64');
  const headers = {
    'Content-Type': 'application/json',
    'X-MLflow-Delivery-Id': call.id,
    'X-MLflow-Timestamp': timestamp,
    ...(digest && { 'X-MLflow-Signature': `v1,${digest}` }),
  };

  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), TIMEOUT_MS);
  const signal = AbortSignal.any([stop.signal, call.signal ?? stop.signal]);
  try {
    let url = egress.parse(call.url);
    for (let hop = 0; hop <= MAX_REDIRECTS; hop++) {
      const answer = await post(egress, url, headers, body, signal);
      const {
        statusCode: status = 0,
        headers: { location, 'retry-after': after },
      } = answer;
      if (location && status >= 300 && status < 400) {
        answer.destroy();
        url = egress.parse(location, url);
        continue;
      }
      let text = '';
      for await (const chunk of answer.setEncoding('utf8'))
        if ((text += chunk).length >= MAX_ANSWER) break;
      const wait = Number(after) * 1000 || Date.parse(after ?? '') - Date.now();
      return { status, body: text.slice(0, MAX_ANSWER), retryAfterMs: wait > 0 ? wait : undefined };
    }
    throw new InputError(`The webhook redirected more than ${MAX_REDIRECTS} times.`);
  } catch (error) {
    throw stop.signal.aborted ? new Error(`No answer within ${TIMEOUT_MS / 1000} s.`) : error;
  } finally {
    clearTimeout(timer);
  }
}
