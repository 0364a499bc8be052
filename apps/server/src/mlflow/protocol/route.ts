import {
  applyDecorators,
  Controller,
  createParamDecorator,
  type ExecutionContext,
  Header,
  RequestMapping,
  RequestMethod,
} from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import type { z } from 'zod';
import { Access, WRITERS_CHANGE } from '../../platform/access/policy.ts';
import { BodyLimit, MLFLOW_BODY } from '../../platform/http/body-limit.ts';
import { parseRequest } from '../../platform/http/parse-request.ts';

/** MLflow serves each route twice: for its clients, and for its web pages. */
export function MlflowController(path: string, policy = WRITERS_CHANGE): ClassDecorator {
  return applyDecorators(
    Controller([`api/2.0/${path}`, `ajax-api/2.0/${path}`]),
    Access(policy),
    BodyLimit(MLFLOW_BODY),
  );
}

/** A route that answers 200 with JSON. Its handler gives an object, JSON text, or nothing for {}. */
export function Route(method: keyof typeof RequestMethod, path = ''): MethodDecorator {
  return applyDecorators(
    RequestMapping({ method: RequestMethod[method], path }),
    Header('content-type', 'application/json; charset=utf-8'),
  );
}

const messageParameter = createParamDecorator(
  ({ expected }: { expected: z.ZodType }, context: ExecutionContext) => {
    const { method, query, body } = context.switchToHttp().getRequest<FastifyRequest>();
    const inQuery = method !== 'POST' && Object.keys(query as object).length > 0;
    const message = inQuery ? { ...(query as object) } : (body ?? {});
    normalise(message);
    // Old clients send only the field's former name.
    if (typeof message === 'object' && 'run_uuid' in message) {
      (message as { run_id?: unknown }).run_id ||= message.run_uuid;
    }
    return parseRequest(expected, message);
  },
);

/** The request's protobuf message, from its query or its JSON body, validated. */
export function Message(schema: z.ZodType): ParameterDecorator {
  // Wrapped, since Nest takes anything with a `transform` method for a pipe.
  return messageParameter({ expected: schema });
}

/** The `Idempotency-Key` header, with which a client makes a creation safe to send twice. */
export const RequestKey = createParamDecorator((_: unknown, context: ExecutionContext) => {
  return context.switchToHttp().getRequest<FastifyRequest>().headers['idempotency-key'];
});

/** Protobuf's JSON also spells fields in camelCase, and takes null for unset. */
function normalise(value: unknown): void {
  if (typeof value !== 'object' || value === null) return;
  if (Array.isArray(value)) return value.forEach(normalise);
  const fields = value as Record<string, unknown>;
  for (const name in fields) {
    const field = fields[name];
    // The keys of these are the user's own.
    if (/^(tags|params)$/.test(name) && field !== null && !Array.isArray(field)) continue;
    if (field === null) fields[name] = undefined;
    else if (typeof field === 'object') normalise(field);
    if (field !== null && /^[a-z]+[A-Z]/.test(name)) {
      fields[name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)] ??= field;
    }
  }
}
