import { Module } from '@nestjs/common';
import { ImpressionLog } from './impression-log.ts';
import { ImpressionsRepository } from './impressions.repository.ts';
import { RolloutsRepository } from './rollouts.repository.ts';

const PARTS = [ImpressionLog, ImpressionsRepository, RolloutsRepository];

/** The part of rollouts that serving writes to, and that a replica has. */
@Module({ providers: PARTS, exports: PARTS })
export class ImpressionsModule {}
