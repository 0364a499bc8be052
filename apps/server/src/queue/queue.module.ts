import { Module } from '@nestjs/common';
import { LocalQueues } from './local-queues.ts';
import { Sweeper } from './sweeper.ts';
import { WorkQueue } from './work-queue.ts';

const PARTS = [WorkQueue, LocalQueues, Sweeper];

@Module({ providers: PARTS, exports: PARTS })
export class QueueModule {}
