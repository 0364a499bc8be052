import { Module } from '@nestjs/common';
import { Sweeper } from './sweeper.ts';
import { WorkQueue } from './work-queue.ts';

@Module({ providers: [WorkQueue, Sweeper], exports: [WorkQueue, Sweeper] })
export class QueueModule {}
