import 'reflect-metadata';
import type { CanActivate } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import type { PoolConfig } from 'pg';
import { AppModule } from './app.module.ts';
import { ReplicaGuard } from './deploy/serving/replica.guard.ts';
import { ENTITIES } from './entities.ts';
import { OriginGuard } from './platform/access/origin.guard.ts';
import { RoleGuard } from './platform/access/role.guard.ts';
import { TokenGuard } from './platform/access/token.guard.ts';
import { Database } from './platform/database/database.ts';
import { migrate } from './platform/database/migrate.ts';
import { PlainAnswersAdapter } from './platform/http/adapter.ts';
import { BodyGuard, leaveBodiesUnread } from './platform/http/body.ts';
import { drainOnClose } from './platform/http/drain.ts';
import { ErrorFilter, refuseConnection, sendError } from './platform/http/error.filter.ts';
import { OpenApiService } from './platform/http/openapi.service.ts';
import { ZodPipe } from './platform/http/zod.pipe.ts';
import { MonitoringService } from './platform/monitoring/monitoring.service.ts';
import type { Settings } from './platform/settings.ts';
import type { ArtifactStore } from './platform/storage/artifact-store.ts';

/** Connects, and brings the tables up to date. */
export async function openDatabase(config: PoolConfig): Promise<Database> {
  const database = await Database.open(config, ENTITIES);
  await migrate(database, config).catch(async (error: unknown) => {
    await database.close();
    throw error;
  });
  return database;
}

export async function createApp(
  settings: Settings,
  database: Database,
  store: ArtifactStore,
): Promise<NestFastifyApplication> {
  const adapter = new PlainAnswersAdapter({
    skipMiddie: true,
    // What a tracking URI that ends in a slash gives.
    rewriteUrl: ({ url = '/' }) => (url.startsWith('//') ? url.replace(/^\/+/, '/') : url),
    frameworkErrors: sendError,
    clientErrorHandler: refuseConnection,
    // Its 503 would not have our error shape.
    return503OnClosing: false,
    // Filters and lists of run ids travel in the query string.
    http: { maxHeaderSize: 2 ** 17 },
    routerOptions: { maxParamLength: 4096 },
  });
  const fastify = adapter.getInstance();
  leaveBodiesUnread(fastify);

  drainOnClose(fastify);
  const app = await NestFactory.create<NestFastifyApplication>(
    AppModule.with(settings, database, store),
    adapter,
    { logger: false, bodyParser: false, abortOnError: false },
  );
  app.get(MonitoringService).timeRequests(fastify);
  app.get(OpenApiService).describe(app);
  const access = [OriginGuard, TokenGuard, RoleGuard].map((guard) => app.get<CanActivate>(guard));
  return app
    .useGlobalGuards(...access, ...(settings.only ? [new ReplicaGuard()] : []), app.get(BodyGuard))
    .useGlobalPipes(new ZodPipe())
    .useGlobalFilters(new ErrorFilter(settings));
}
