import { Module } from '@nestjs/common';
import { RegistryModule } from '../../mlflow/registry/registry.module.ts';
import { OutboxModule } from '../../platform/outbox/outbox.module.ts';
import { QueueModule } from '../../tuning/queue/queue.module.ts';
import { ConnectionsModule } from '../connections/connections.module.ts';
import { ServingModule } from '../serving/serving.module.ts';
import { HookActions } from './actions.ts';
import { Deliverer } from './deliverer.ts';
import { DeliveriesController } from './deliveries.controller.ts';
import { DeliveriesRepository } from './deliveries.repository.ts';
import { Egress } from './egress.ts';
import { HooksController } from './hooks.controller.ts';
import { HooksRepository } from './hooks.repository.ts';
import { HooksService } from './hooks.service.ts';
import { WebhooksController } from './webhooks.controller.ts';

@Module({
  imports: [OutboxModule, RegistryModule, QueueModule, ConnectionsModule, ServingModule],
  controllers: [HooksController, DeliveriesController, WebhooksController],
  providers: [
    HooksService,
    HookActions,
    Deliverer,
    HooksRepository,
    DeliveriesRepository,
    { provide: Egress, useFactory: () => new Egress(process.env.TUNERY_WEBHOOK_ALLOW) },
  ],
})
export class HooksModule {}
