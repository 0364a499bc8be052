import { Module } from '@nestjs/common';
import { EventsRepository } from './events.repository.ts';
import { Histories } from './histories.ts';

/** The part of events that serving reads. The routes stand above serving, in `EventsModule`. */
@Module({ providers: [EventsRepository, Histories], exports: [EventsRepository, Histories] })
export class HistoriesModule {}
