import { z } from 'zod';
import { Access } from '../../platform/access/policy.ts';
import { Direct } from '../../platform/http/direct.ts';
import {
  enumeration,
  int64,
  numericId,
  pair,
  pairs,
  pairsUpTo,
  required,
} from '../protocol/fields.ts';
import { newId } from '../protocol/ids.ts';
import { Message, MlflowController, RequestKey, Route } from '../protocol/route.ts';
import { GroupCommit } from './group-commit.ts';
import { point } from './messages.ts';
import { RUN_STATUSES } from './run.entity.ts';
import { RunsService } from './runs.service.ts';

const MAX_BATCH = 1000;
const MAX_BATCH_PAIRS = 100;

const create = z.object({
  experiment_id: z.preprocess((id) => id || '0', numericId),
  user_id: z.string().optional(),
  run_name: z.string().optional(),
  start_time: int64.default(0),
  tags: pairs,
});
const byId = z.object({ run_id: required });
const update = byId.extend({
  status: enumeration(RUN_STATUSES).optional(),
  end_time: int64.optional(),
  run_name: z.string().optional(),
});

const logMetric = byId.extend(point.shape);
const logPair = byId.extend(pair.shape);
const deleteTag = byId.extend({ key: required });
const logBatch = byId
  .extend({
    metrics: z
      .array(point)
      .max(MAX_BATCH, `A batch logging request can contain at most ${MAX_BATCH} metrics`)
      .default([]),
    params: pairsUpTo(MAX_BATCH_PAIRS),
    tags: pairsUpTo(MAX_BATCH_PAIRS),
  })
  .refine(
    ({ metrics, params, tags }) => metrics.length + params.length + tags.length <= MAX_BATCH,
    `a batch holds ${MAX_BATCH} metrics, params and tags at most`,
  );

@MlflowController('mlflow/runs')
export class RunsController {
  constructor(
    private readonly runs: RunsService,
    private readonly commits: GroupCommit,
  ) {}

  @Route('POST', 'create')
  async create(
    @Message(create) m: z.output<typeof create>,
    @RequestKey() key?: string,
  ): Promise<string> {
    const { runId } = await this.runs.create({
      experimentId: m.experiment_id,
      runId: newId(key),
      name: m.run_name,
      userId: m.user_id,
      startTime: m.start_time,
      tags: m.tags,
    });
    return this.get({ run_id: runId });
  }

  @Route('GET', 'get')
  async get(@Message(byId) m: z.output<typeof byId>): Promise<string> {
    return `{"run":${await this.runs.getJson(m.run_id)}}`;
  }

  @Route('POST', 'update')
  async update(@Message(update) m: z.output<typeof update>): Promise<string> {
    const change = { status: m.status, endTime: m.end_time, name: m.run_name };
    return `{"run_info":${await this.runs.update(m.run_id, change)}}`;
  }

  @Route('POST', 'delete')
  delete(@Message(byId) m: z.output<typeof byId>): Promise<void> {
    return this.runs.setDeleted(m.run_id, true);
  }

  @Route('POST', 'restore')
  restore(@Message(byId) m: z.output<typeof byId>): Promise<void> {
    return this.runs.setDeleted(m.run_id, false);
  }

  @Route('POST', 'log-metric')
  @Direct()
  logMetric(@Message(logMetric) m: z.output<typeof logMetric>): Promise<void> {
    return this.commits.log(m.run_id, { metrics: [m] });
  }

  @Route('POST', 'log-parameter')
  logParameter(@Message(logPair) m: z.output<typeof logPair>): Promise<void> {
    return this.commits.log(m.run_id, { params: [m] });
  }

  @Route('POST', 'set-tag')
  setTag(@Message(logPair) m: z.output<typeof logPair>): Promise<void> {
    return this.commits.log(m.run_id, { tags: [m] });
  }

  @Route('POST', 'log-batch')
  @Access(['worker', 'writer'])
  @Direct()
  logBatch(@Message(logBatch) m: z.output<typeof logBatch>): Promise<void> {
    return this.commits.log(m.run_id, m);
  }

  @Route('POST', 'delete-tag')
  deleteTag(@Message(deleteTag) m: z.output<typeof deleteTag>): Promise<void> {
    return this.runs.deleteTag(m.run_id, m.key);
  }
}
