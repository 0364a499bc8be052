import { RequestMethod } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { VERSION } from '@tunery/contracts';
import { z } from 'zod';
import { actionOf, whoMay } from '../access/policy.ts';
import { ZodPipe } from '../http/zod.pipe.ts';

type Argument = { data?: string; pipes?: unknown[] };

/** Nest's numbers for where an argument comes from. */
const [BODY, QUERY] = ['3:', '4:'];

function schemaOf({ pipes = [] }: Argument): {
  properties?: Record<string, object>;
  required?: string[];
} {
  const pipe = pipes.find((one): one is ZodPipe<unknown> => one instanceof ZodPipe);
  return pipe
    ? (z.toJSONSchema(pipe.schema, { io: 'input', unrepresentable: 'any' }) as object)
    : {};
}

function operationOf(controller: object, handler: string, path: string, action: string): object {
  const declared = Object.entries<Argument>(
    Reflect.getMetadata('__routeArguments__', controller, handler) ?? {},
  );
  const body = declared.find(([key]) => key.startsWith(BODY))?.[1];
  const query = declared
    .filter(([key]) => key.startsWith(QUERY))
    .flatMap(([, argument]): [string, object][] => {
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
      ...query.map(([name, schema]) => ({ name, in: 'query', schema })),
    ],
    requestBody: body && { content: { [type]: { schema: schemaOf(body) } } },
    responses: {
      '2XX': { description: 'Done.' },
      default: { description: 'An error, as {code, message}.' },
    },
  };
}

/** Describes the routes under /api/v1 from the controllers and the schemas that they validate with. */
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
      const parts = [controller, methods[handler]!].map((part) =>
        Reflect.getMetadata('path', part),
      );
      const path = `/${parts.join('/')}`.replace(/\/+/g, '/').replace(/\/$/, '');
      // The dashboard's routes are no public API.
      if (!method || !/^\/api\/v1\/(?!dashboard\/)/.test(path)) continue;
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
