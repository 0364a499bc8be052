import { RequestMethod } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { VERSION } from '@tunery/contracts';
import { z } from 'zod';
import { actionOf, whoMay } from '../access/policy.ts';
import { isInternal } from '../http/internal.ts';
import { ZodPipe } from '../http/zod.pipe.ts';

type Argument = { data?: string; pipes?: unknown[] };

/** Nest's numbers for where an argument comes from. */
const [BODY, QUERY] = ['3:', '4:'];

interface Schema {
  properties?: Record<string, Schema>;
  /** From `.meta()`, on a field that only Tunery's own processes send. */
  internal?: boolean;
}

function schemaOf({ pipes = [] }: Argument): Schema {
  const pipe = pipes.find((one): one is ZodPipe<unknown> => one instanceof ZodPipe);
  if (!pipe) return {};
  const schema = z.toJSONSchema(pipe.schema, { io: 'input', unrepresentable: 'any' }) as Schema;
  for (const [name, field] of Object.entries(schema.properties ?? {}))
    if (field.internal) delete schema.properties![name];
  return schema;
}

function operationOf(controller: object, handler: string, path: string, action: string): object {
  const declared = Object.entries<Argument>(
    Reflect.getMetadata('__routeArguments__', controller, handler) ?? {},
  );
  const body = declared.find(([key]) => key.startsWith(BODY))?.[1];
  const query = declared
    .filter(([key]) => key.startsWith(QUERY))
    .flatMap(([, argument]): [string, Schema][] => {
      const schema = schemaOf(argument);
      return argument.data ? [[argument.data, schema]] : Object.entries(schema.properties ?? {});
    });
  const type = body?.pipes?.length ? 'application/json' : 'application/octet-stream';
  const who = whoMay(action);
  return {
    description: who === 'anyone' ? 'Needs no token.' : `Roles: ${who.join(', ')}.`,
    parameters: [
      ...[...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
        name,
        in: 'path',
        required: true,
        schema: { type: 'string' },
      })),
      ...query.flatMap(([name, schema]) => (schema.internal ? [] : { name, in: 'query', schema })),
    ],
    requestBody: body && { content: { [type]: { schema: schemaOf(body) } } },
    responses: {
      200: { description: 'Done.' },
      default: { description: 'An error, as {code, message}.' },
    },
  };
}

/** Describes the public routes under /api/v1 from the controllers and the schemas that they validate with. */
export function openApiOf(modules: ModulesContainer): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const { metatype: controller } of [...modules.values()].flatMap((module) => [
    ...module.controllers.values(),
  ])) {
    if (!controller) continue;
    const methods = controller.prototype as Record<string, object>;
    for (const handler of Object.getOwnPropertyNames(methods).filter(
      (name) => name !== 'constructor',
    )) {
      const method = RequestMethod[Reflect.getMetadata('method', methods[handler]!)];
      const parts = [controller, methods[handler]!];
      const path = `/${parts.map((part) => Reflect.getMetadata('path', part)).join('/')}`
        .replace(/\/+/g, '/')
        .replace(/\/$/, '');
      if (!method || !path.startsWith('/api/v1/') || parts.some(isInternal)) continue;
      (paths[path.replace(/:(\w+)/g, '{$1}')] ??= {})[method.toLowerCase()] = operationOf(
        controller,
        handler,
        path,
        actionOf(method, path),
      );
    }
  }
  const components = { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } };
  return {
    openapi: '3.1.0',
    info: { title: 'Tunery', version: VERSION },
    components,
    security: [{ token: [] }, {}],
    paths,
  };
}
