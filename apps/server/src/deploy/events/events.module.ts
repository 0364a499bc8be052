import { Module } from '@nestjs/common';
import { RegistryModule } from '../../mlflow/registry/registry.module.ts';
import { ImpressionsModule } from '../rollouts/impressions.module.ts';
import { ServingModule } from '../serving/serving.module.ts';
import { EventWriter } from './event-writer.ts';
import { EventsController, SendEventsController } from './events.controller.ts';
import { EventsService } from './events.service.ts';
import { HistoriesModule } from './histories.module.ts';
import { KnownItems } from './known-items.ts';

@Module({
  imports: [RegistryModule, ServingModule, HistoriesModule, ImpressionsModule],
  controllers: [SendEventsController, EventsController],
  providers: [EventsService, EventWriter, KnownItems],
  exports: [EventsService],
})
export class EventsModule {}
