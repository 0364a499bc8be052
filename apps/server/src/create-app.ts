import 'reflect-metadata';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter, type NestFastifyApplication } from '@nestjs/platform-fastify';
import { Gate } from './platform/access/gate.ts';
import { AppModule } from './app.module.ts';
import type { ArtifactStore } from './platform/storage/artifact-store.ts';
import type { Database } from './platform/database/database.ts';
import { useBodyParser } from './platform/http/body.ts';
import { drainOnClose } from './platform/http/drain.ts';
import { ErrorFilter, refuseConnection, sendError } from './platform/http/error.filter.ts';
import { usePlainAnswers } from './mlflow/protocol/route.ts';
import { Telemetry } from './platform/monitoring/telemetry.ts';
import type { Settings } from './platform/settings.ts';

export async function createApp(
  settings: Settings,
  database: Database,
  store: ArtifactStore,
): Promise<NestFastifyApplication> {
  const adapter = new FastifyAdapter({
    skipMiddie: true,
    frameworkErrors: sendError,
    clientErrorHandler: refuseConnection,
    // Its 503 would not have our error shape.
    return503OnClosing: false,
    // Filters and lists of run ids travel in the query string.
    http: { maxHeaderSize: 2 ** 17 },
    routerOptions: { maxParamLength: 4096 },
  });
  const fastify = adapter.getInstance();
  useBodyParser(fastify);
  usePlainAnswers(fastify);
  drainOnClose(fastify);
  const app = await NestFactory.create<NestFastifyApplication>(
    AppModule.with(settings, database, store),
    adapter,
    { logger: false, bodyParser: false, abortOnError: false },
  );
  app.get(Gate).attach(fastify);
  app.get(Telemetry).attach(fastify);
  return app.useGlobalFilters(new ErrorFilter());
}
