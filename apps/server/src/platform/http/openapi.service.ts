import { type INestApplication, Injectable } from '@nestjs/common';
import { DiscoveryService, Reflector } from '@nestjs/core';
import type { OpenAPIObject } from '@nestjs/swagger';
import { VERSION } from '@tunery/contracts';
import { z } from 'zod';
import { whoMay } from '../access/policy.ts';
import { isStreamed } from './body.ts';
import { isInternal } from './internal.ts';

interface Schema {
  properties?: Record<string, Schema>;
  /** From `.meta()`, on a field that only Tunery's own processes send. */
  internal?: boolean;
}

/** What is read of an operation as `@nestjs/swagger` gives it. */
interface Operation {
  operationId: string;
  parameters: { name: string; in: string; schema: Schema }[];
  requestBody?: { content: Record<string, { schema: Schema }> };
}

const RESPONSES = {
  200: { description: 'Done.' },
  default: { description: 'An error, as {code, message}.' },
};

/** The library rewrites `const` for OpenAPI 3.0, which lacks it. Under another name it gets through. */
const renamed = (json: object, from: string, to: string): object =>
  JSON.parse(JSON.stringify(json).replaceAll(`"${from}":`, `"${to}":`)) as object;

function jsonSchemaOf(schema: unknown): Schema {
  const json = z.toJSONSchema(schema as z.ZodType, {
    io: 'input',
    unrepresentable: 'any',
  }) as Schema;
  for (const [name, field] of Object.entries(json.properties ?? {}))
    if (field.internal) delete json.properties![name];
  return json;
}

/** Describes the public routes under /api/v1, from the controllers and the schemas that they validate with. */
@Injectable()
export class OpenApiService {
  private app!: INestApplication;
  private made: Promise<object> | undefined;

  constructor(
    private readonly discovery: DiscoveryService,
    private readonly reflector: Reflector,
  ) {}

  describe(app: INestApplication): void {
    this.app = app;
  }

  document(): Promise<object> {
    return (this.made ??= this.make());
  }

  private async make(): Promise<object> {
    // Loaded on first use, which is why no controller has its decorators: most servers are never asked.
    const { SwaggerModule } = await import('@nestjs/swagger');
    const head: Omit<OpenAPIObject, 'paths'> = {
      openapi: '3.1.0',
      info: { title: 'Tunery', version: VERSION },
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
      security: [{ token: [] }, {}],
    };
    const found = SwaggerModule.createDocument(this.app, structuredClone(head), {
      operationIdFactory: (controller, handler) => `${controller}.${handler}`,
      standardSchemaConverter: (schema) => ({
        schema: renamed(jsonSchemaOf(schema), 'const', 'x-const'),
      }),
    });
    const paths: Record<string, Record<string, object>> = {};
    for (const [path, methods] of Object.entries(found.paths)) {
      if (!path.startsWith('/api/v1/')) continue;
      for (const [method, operation] of Object.entries(methods as Record<string, Operation>)) {
        const targets = this.targetsOf(operation);
        if (!isInternal(this.reflector, targets))
          (paths[path] ??= {})[method] = this.published(path, method, operation, targets);
      }
    }
    return { ...head, paths: renamed(paths, 'x-const', 'const') };
  }

  /** The operation's handler and controller. */
  private targetsOf({ operationId }: Operation): [Function, Function] {
    const [name, handler = ''] = operationId.split('.');
    const controller = this.discovery.getControllers().find((one) => one.name === name)!.metatype!;
    return [controller.prototype[handler], controller];
  }

  /** Leaves out the names of our classes and methods, which would otherwise become public. */
  private published(
    path: string,
    method: string,
    { parameters, requestBody }: Operation,
    targets: [Function, Function],
  ): object {
    const who = whoMay(this.reflector, method.toUpperCase(), targets);
    const stream = { content: { 'application/octet-stream': { schema: {} } } };
    return {
      description: who === 'anyone' ? 'Needs no token.' : `Roles: ${who.join(', ')}.`,
      parameters: [
        ...[...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
          name,
          in: 'path',
          required: true,
          schema: { type: 'string' },
        })),
        ...parameters
          .filter((one) => one.in === 'query' && !one.schema.internal)
          .map(({ name, schema }) => ({ name, in: 'query', schema })),
      ],
      requestBody: isStreamed(this.reflector, targets[0])
        ? stream
        : requestBody && { content: requestBody.content },
      responses: RESPONSES,
    };
  }
}
