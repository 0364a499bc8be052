import { Global, Module } from '@nestjs/common';
import { AuditRepository } from './audit.repository.ts';
import { AuditService } from './audit.service.ts';
import { OriginGuard } from './origin.guard.ts';
import { RoleGuard } from './role.guard.ts';
import { SessionController } from './session.controller.ts';
import { TokenGuard } from './token.guard.ts';
import { TokensController } from './tokens.controller.ts';
import { TokensRepository } from './tokens.repository.ts';
import { TokensService } from './tokens.service.ts';

/** Global, since any controller may be `@Audited`. */
@Global()
@Module({
  controllers: [TokensController, SessionController],
  providers: [
    TokensService,
    TokensRepository,
    AuditService,
    AuditRepository,
    OriginGuard,
    TokenGuard,
    RoleGuard,
  ],
  exports: [AuditService],
})
export class AccessModule {}
