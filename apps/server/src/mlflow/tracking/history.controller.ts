import { z } from 'zod';
import { int64, integer, list, pageSize, required } from '../protocol/fields.ts';
import { Message, MlflowController, Route } from '../protocol/route.ts';
import { HistoryRepository } from './history.repository.ts';

const MAX_BULK_POINTS = 25_000;

const positive = integer.pipe(z.number().min(1));
const runIds = list(required).pipe(z.array(required).min(1).max(100));
const history = z.object({
  run_id: required,
  metric_key: required,
  max_results: positive.optional(),
  page_token: z.string().default(''),
});
const bulk = z.object({
  run_id: runIds,
  metric_key: required,
  max_results: positive.default(MAX_BULK_POINTS),
});
const interval = z
  .object({
    run_ids: runIds,
    metric_key: required,
    start_step: int64.optional(),
    end_step: int64.optional(),
    max_results: pageSize(2500, 2500),
  })
  .refine(
    ({ start_step: start, end_step: end }) =>
      start === undefined || end === undefined ? start === end : Number(start) <= Number(end),
    'give both start_step and end_step, in that order, or neither',
  );

@MlflowController('mlflow/metrics')
export class HistoryController {
  constructor(private readonly histories: HistoryRepository) {}

  @Route('GET', 'get-history')
  history(@Message(history) m: z.output<typeof history>): Promise<string> {
    return this.histories.page(m.run_id, m.metric_key, {
      size: m.max_results,
      token: m.page_token,
    });
  }

  @Route('GET', 'get-history-bulk')
  bulk(@Message(bulk) m: z.output<typeof bulk>): Promise<string> {
    return this.histories.bulk(m.run_id, m.metric_key, Math.min(m.max_results, MAX_BULK_POINTS));
  }

  @Route('GET', 'get-history-bulk-interval')
  interval(@Message(interval) m: z.output<typeof interval>): Promise<string> {
    return this.histories.sample(m.run_ids, {
      key: m.metric_key,
      size: m.max_results,
      firstStep: m.start_step,
      lastStep: m.end_step,
    });
  }
}
