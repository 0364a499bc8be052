import {
  type CallHandler,
  type ExecutionContext,
  Injectable,
  type NestInterceptor,
  UseInterceptors,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { concatMap, type Observable } from 'rxjs';
import { AuditService } from './audit.service.ts';
import type { CalledRequest } from './caller.ts';
import { isRead, whoMayCall } from './policy.ts';

@Injectable()
class AuditInterceptor implements NestInterceptor {
  constructor(
    private readonly audit: AuditService,
    private readonly reflector: Reflector,
  ) {}

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const request = context.switchToHttp().getRequest<CalledRequest>();
    const changes =
      !isRead(request.method) && !whoMayCall(this.reflector, context).includes('reader');
    if (!changes) return next.handle();
    return next.handle().pipe(concatMap((answer) => this.audit.record(request).then(() => answer)));
  }
}

/** Records who made each change that succeeds here, before it is answered. */
export const Audited = (): MethodDecorator & ClassDecorator => UseInterceptors(AuditInterceptor);
