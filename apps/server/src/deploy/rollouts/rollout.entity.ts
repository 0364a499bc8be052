import type { Rollout, RolloutSettings } from '@tunery/contracts';
import { Column, Entity, Index, PrimaryColumn } from 'typeorm';
import { byCodePoint, IdentityColumn, TimeColumn } from '../../platform/database/columns.ts';
import type { Tally } from './tally.ts';

/** The holder's count comes first in each pair. */
export interface Traffic {
  users: [number, number];
  requests: [number, number];
  /** The challenger's. */
  errors: number;
  lastError?: string;
}

/** It carries its own running totals, so that showing it reads nothing else. */
@Entity('rollouts')
@Index('rollouts_running', ['model', 'alias'], { unique: true, where: `state = 'running'` })
export class RolloutEntity {
  @IdentityColumn() id!: number;
  @Column('bigint') model!: number;
  @Column('text', byCodePoint()) alias!: string;
  @Column('integer') holder!: number;
  @Column('integer') challenger!: number;
  @Column('double precision') share!: number;
  @Column('text') salt!: string;
  @Column('json') settings!: RolloutSettings;
  @Column('text', { default: 'running' }) state!: Rollout['state'];
  /** Why it ended. */
  @Column('text', { nullable: true }) reason!: string | null;
  @Column('json') traffic!: Traffic;
  @Column('json') tally!: Tally;
  @Column('json') looks!: Rollout['looks'];
  @Column('json', { nullable: true }) offline!: Rollout['offline'];
  @Column('text') runId!: string;
  @Column('text', { nullable: true }) requestKey!: string | null;
  @TimeColumn() startedAt!: number;
  @Column('bigint', { nullable: true }) endedAt!: number | null;
  /** Its users and impressions have been deleted. */
  @Column('boolean', { default: false }) purged!: boolean;
}

@Entity('rollout_users')
@Index('rollout_users_due', ['rollout', 'dueAt'], { where: 'due_at IS NOT NULL' })
export class RolloutUserEntity {
  @PrimaryColumn('bigint') rollout!: number;
  @PrimaryColumn('text', byCodePoint()) userId!: string;
  @Column('boolean') challenger!: boolean;
  /** When their time to convert ends. Null once their outcome is in the tally. */
  @Column('bigint', { nullable: true }) dueAt!: number | null;
}

@Entity('impressions')
export class ImpressionEntity {
  @PrimaryColumn('bigint') rollout!: number;
  @PrimaryColumn('text', byCodePoint()) userId!: string;
  @PrimaryColumn('bigint') time!: number;
  @PrimaryColumn('text', byCodePoint()) request!: string;
  /** Events with a higher `seq` came after the request, whatever the clocks say. */
  @Column('bigint') position!: number;
  @Column('integer') version!: number;
  /** A JSON list. As text, it is not parsed on its way in. */
  @Column('text') items!: string;
}
