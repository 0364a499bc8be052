import type { Socket } from 'node:net';
import { type ArgumentsHost, Catch, type ExceptionFilter, HttpException } from '@nestjs/common';
import { codeOf, type ErrorCode, log, messageOf, TuneryError } from '@tunery/contracts';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Settings } from '../settings.ts';
import { diskFull, findFullDisk } from '../storage/full-disk.ts';
import { HttpError } from './http-error.ts';
import { unsupportedFeature } from './unsupported.ts';

/** Per code: the status under /api/v1, then the status and code on MLflow's routes. */
const ANSWERS: Record<ErrorCode, [number, number, string]> = {
  BAD_INPUT: [400, 400, 'INVALID_PARAMETER_VALUE'],
  NOT_FOUND: [404, 404, 'RESOURCE_DOES_NOT_EXIST'],
  CONFLICT: [409, 400, 'RESOURCE_ALREADY_EXISTS'],
  DENIED: [403, 403, 'PERMISSION_DENIED'],
  LIMIT: [413, 413, 'INVALID_PARAMETER_VALUE'],
  CANCELLED: [499, 499, 'CANCELLED'],
  UNAVAILABLE: [503, 503, 'TEMPORARILY_UNAVAILABLE'],
  INTERNAL: [500, 500, 'INTERNAL_ERROR'],
};

@Catch()
export class ErrorFilter implements ExceptionFilter {
  constructor(private readonly settings: Settings) {}

  catch(thrown: unknown, host: ArgumentsHost): void {
    // PostgreSQL stops on a full disk, and all that we see is that it has gone.
    const mayBeDisk = /^(UNAVAILABLE|53100|ENOSPC)$/.test(String(codeOf(thrown)));
    const error = (mayBeDisk && findFullDisk(this.settings.folders)) || thrown;
    const http = host.switchToHttp();
    sendError(error, http.getRequest<FastifyRequest>(), http.getResponse<FastifyReply>());
  }
}

/** Answers `{code, message}` under /api/v1, and MLflow's `{error_code, message}` elsewhere. */
export function sendError(thrown: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const error = classify(thrown, request);
  if (error.code === 'INTERNAL' || (error instanceof HttpError && error.status === 507))
    log('error', 'A request failed.', {
      method: request.method,
      path: pathOf(request),
      error: thrown,
    });
  if (reply.raw.headersSent) {
    reply.raw.destroy();
    return;
  }
  // Clients read the answer only after sending their whole body.
  request.raw.resume();
  const { code, message } = error;
  const [status, mlflowStatus, mlflowCode] =
    error instanceof HttpError ? [error.status, error.status, error.mlflowCode] : ANSWERS[code];
  void reply.removeHeader('content-disposition').type('application/json');
  if (request.url.startsWith('/api/v1/')) void reply.status(status).send({ code, message });
  else void reply.status(mlflowStatus).send({ error_code: mlflowCode, message });
}

/** For what Node's HTTP parser rejects, before there is a route to choose the shape by. */
export function refuseConnection(error: Error, socket: Socket): void {
  if (!socket.writable || socket.writableLength > 0) {
    socket.destroy();
    return;
  }
  const overflow = codeOf(error) === 'HPE_HEADER_OVERFLOW';
  const message = overflow ? 'The URL and headers are too long.' : 'The request is not valid HTTP.';
  const body = JSON.stringify({ error_code: 'BAD_REQUEST', code: 'BAD_INPUT', message });
  const head = `content-type: application/json\r\ncontent-length: ${body.length}\r\nconnection: close`;
  socket.end(`HTTP/1.1 ${overflow ? 431 : 400} Bad Request\r\n${head}\r\n\r\n${body}`, () =>
    socket.destroy(),
  );
}

function classify(error: unknown, request: FastifyRequest): TuneryError {
  if (error instanceof TuneryError) return error;
  const message = messageOf(error);
  const status =
    error instanceof HttpException
      ? error.getStatus()
      : (error as { statusCode?: number } | undefined)?.statusCode;
  if (status === 404) {
    const missing = `There is no route ${request.method} ${pathOf(request)}.`;
    return (
      unsupportedFeature(pathOf(request)) ??
      new HttpError(404, 'NOT_FOUND', 'ENDPOINT_NOT_FOUND', missing)
    );
  }
  if (status !== undefined && status >= 400 && status < 500) {
    return new HttpError(status, 'BAD_INPUT', 'BAD_REQUEST', message);
  }
  const code = String(codeOf(error));
  // PostgreSQL's classes for a value it cannot take, and for one too large to index.
  if (/^(22|54)\w{3}$/.test(code)) return new TuneryError('BAD_INPUT', `${message}.`);
  if (/^(53100|ENOSPC|EDQUOT)$/.test(code)) return diskFull();
  // A deadlock, or a lack of resources: nothing was written, and a retry may succeed.
  if (/^(40|53)\w{3}$/.test(code)) return new TuneryError('UNAVAILABLE', message);
  if (request.raw.errored) return new TuneryError('CANCELLED', 'The request was cut short.');
  return new TuneryError('INTERNAL', 'The server failed; its log has the cause.');
}

function pathOf(request: FastifyRequest): string {
  return request.url.split('?', 1)[0] ?? '';
}
