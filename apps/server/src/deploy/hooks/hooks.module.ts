import { Module } from '@nestjs/common';
import { GcModule } from '../../mlflow/gc/gc.module.ts';
import { RegistryModule } from '../../mlflow/registry/registry.module.ts';
import { HelpersModule } from '../../platform/helpers/helpers.module.ts';
import { OutboxModule } from '../../platform/outbox/outbox.module.ts';
import { QueueModule } from '../../tuning/queue/queue.module.ts';
import { CatalogsModule } from '../catalogs/catalogs.module.ts';
import { ConnectionsModule } from '../connections/connections.module.ts';
import { SchedulesRepository } from '../schedules/schedules.repository.ts';
import { ServingModule } from '../serving/serving.module.ts';
import { HookActions } from './actions.ts';
import { Deliverer } from './deliverer.ts';
import { DeliveriesController } from './deliveries.controller.ts';
import { DeliveriesRepository } from './deliveries.repository.ts';
import { Deployer } from './deployer.ts';
import { Destinations } from './destinations.ts';
import { Egress } from './egress.ts';
import { HooksController } from './hooks.controller.ts';
import { HooksRepository } from './hooks.repository.ts';
import { HooksService } from './hooks.service.ts';
import { WebhooksController } from './webhooks.controller.ts';

@Module({
  imports: [
    OutboxModule,
    RegistryModule,
    GcModule,
    HelpersModule,
    QueueModule,
    CatalogsModule,
    ConnectionsModule,
    ServingModule,
  ],
  controllers: [HooksController, DeliveriesController, WebhooksController],
  providers: [
    HooksService,
    HookActions,
    Deployer,
    Destinations,
    Deliverer,
    SchedulesRepository,
    HooksRepository,
    DeliveriesRepository,
    { provide: Egress, useFactory: () => new Egress(process.env.TUNERY_WEBHOOK_ALLOW) },
  ],
  exports: [HooksRepository],
})
export class HooksModule {}
