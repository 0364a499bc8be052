import { z } from 'zod';
import { parseJson } from '../../platform/http/json.ts';
import { parseRequest } from '../../platform/http/parse-request.ts';
import { int64, pairs, required } from '../protocol/fields.ts';
import { Message, MlflowController, Route } from '../protocol/route.ts';
import { LineageService } from './lineage.service.ts';

const MAX_LINKS = 1000;

const text = z.string().default('');
const dataset = z.object({
  name: text,
  digest: text,
  source_type: text,
  source: text,
  schema: z.string().optional(),
  profile: z.string().optional(),
});
const model = z.object({ model_id: required.max(36) });
const inputs = z.object({
  run_id: required,
  datasets: z
    .array(z.object({ dataset, tags: pairs }))
    .max(MAX_LINKS)
    .default([]),
  models: z.array(model).max(MAX_LINKS).default([]),
});
const outputs = z.object({
  run_id: required,
  models: z
    .array(model.extend({ step: int64.default(0) }))
    .max(MAX_LINKS)
    .default([]),
});
const logModel = z.object({ run_id: required, model_json: required });
const modelSummary = z.object({
  run_id: z.string().nullable(),
  artifact_path: z.string().nullable(),
  utc_time_created: z.string(),
  model_uuid: z.string().nullish(),
  flavors: z.record(
    z.string(),
    z.looseObject({}).transform(({ config: _config, ...rest }) => rest),
  ),
});

@MlflowController('mlflow/runs')
export class LineageController {
  constructor(private readonly lineage: LineageService) {}

  @Route('POST', 'log-inputs')
  inputs(@Message(inputs) m: z.output<typeof inputs>): Promise<void> {
    const modelIds = m.models.map((each) => each.model_id);
    return this.lineage.logInputs(m.run_id, m.datasets, modelIds);
  }

  @Route('POST', 'outputs')
  outputs(@Message(outputs) m: z.output<typeof outputs>): Promise<void> {
    return this.lineage.logOutputs(m.run_id, m.models);
  }

  @Route('POST', 'log-model')
  logModel(@Message(logModel) m: z.output<typeof logModel>): Promise<void> {
    const summary = parseRequest(modelSummary, parseJson(m.model_json, 'model_json'));
    return this.lineage.recordModel(m.run_id, summary);
  }
}
