import type { CanActivate, ExecutionContext } from '@nestjs/common';
import { HttpError } from '../../platform/http/http-error.ts';
import { MonitoringController } from '../../platform/monitoring/monitoring.controller.ts';
import { SendEventsController } from '../events/events.controller.ts';
import { ServingController } from './serving.controller.ts';

const SERVED: unknown[] = [ServingController, SendEventsController, MonitoringController];

/** Keeps a replica to serving. The registry that it reads from brings routes of its own. */
export class ReplicaGuard implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    if (SERVED.includes(context.getClass())) return true;
    throw new HttpError(
      404,
      'NOT_FOUND',
      'ENDPOINT_NOT_FOUND',
      'This replica only serves models. Send other requests to a full server.',
    );
  }
}
