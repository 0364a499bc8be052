import { Module } from '@nestjs/common';
import { ConnectionsModule } from '../connections/connections.module.ts';
import { QueueModule } from '../../tuning/queue/queue.module.ts';
import { ServingModule } from '../serving/serving.module.ts';
import { HookActions } from './actions.ts';
import { Deliverer } from './deliverer.ts';
import { Egress } from './egress.ts';
import { HooksController } from './hooks.controller.ts';
import { HooksService } from './hooks.service.ts';
import { WebhooksController } from './webhooks.controller.ts';

@Module({
  imports: [QueueModule, ConnectionsModule, ServingModule],
  controllers: [HooksController, WebhooksController],
  providers: [
    HooksService,
    HookActions,
    Deliverer,
    { provide: Egress, useFactory: () => new Egress(process.env.TUNERY_WEBHOOK_ALLOW) },
  ],
})
export class HooksModule {}
