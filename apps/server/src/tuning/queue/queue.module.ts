import { Module } from '@nestjs/common';
import { Fleet } from './fleet.ts';
import { LocalQueues } from './local-queues.ts';
import { Placer } from './placer.ts';
import { Sweeper } from './sweeper.ts';
import { WorkQueue } from './work-queue.ts';

const PARTS = [WorkQueue, LocalQueues, Sweeper, Fleet, Placer];

@Module({ providers: PARTS, exports: PARTS })
export class QueueModule {}
