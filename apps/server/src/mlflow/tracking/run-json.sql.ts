/**
 * SQL that gives a run, aliased `r`, in MLflow's wire form. PostgreSQL writes the JSON, so a page
 * of runs never becomes JavaScript objects, and 64-bit steps keep every digit.
 */

/** `,"name":[…]`, or null for no rows: answers leave empty lists out. */
function member(name: string, item: string, from: string, order = ''): string {
  return `(SELECT ',"${name}":[' || string_agg(${item}, ',' ${order}) || ']' FROM ${from})`;
}

function object(...members: string[]): string {
  return `'{', substr(concat(${members.join(', ')}), 2), '}'`;
}

/** The members of a point, without braces, from a row of `metrics` or `latest_metrics`. */
export const POINT_MEMBERS = `'"key":' || to_json(key)::text
  || ',"value":' || CASE WHEN nan THEN '"NaN"' ELSE value::text END
  || ',"timestamp":' || timestamp::text || ',"step":' || step::text`;

/** `||` on text takes half the time of `concat`. */
const PAIR = `'{"key":' || to_json(key)::text || ',"value":' || to_json(value)::text || '}'`;

const DATASET_INPUT = `json_strip_nulls(json_build_object(
  'tags', (SELECT json_agg(t) FROM jsonb_each_text(i.tags) t),
  'dataset', json_build_object('name', d.name, 'digest', d.digest, 'source_type', d.source_type,
    'source', d.source, 'schema', d.schema, 'profile', d.profile)))::text`;

export const RUN_INFO_JSON = `concat(
  '{"run_id":"', r.uuid, '","run_uuid":"', r.uuid, '","run_name":', to_json(r.name),
  ',"experiment_id":"', r.experiment_id, '","user_id":', to_json(r.user_id),
  ',"status":"', r.status, '","start_time":', r.start_time, ',"end_time":' || nullif(r.end_time, 0),
  ',"artifact_uri":', to_json(r.artifact_uri),
  ',"lifecycle_stage":"', CASE WHEN r.deleted_at IS NULL THEN 'active' ELSE 'deleted' END, '"}')`;

export const RUN_JSON = `concat('{"info":', ${RUN_INFO_JSON},
  ',"data":', ${object(
    member('metrics', `'{' || ${POINT_MEMBERS} || '}'`, 'latest_metrics WHERE run = r.id'),
    member('params', PAIR, 'params WHERE run = r.id'),
    member('tags', PAIR, 'run_tags WHERE run = r.id'),
  )},
  ',"inputs":', ${object(
    member(
      'dataset_inputs',
      DATASET_INPUT,
      'run_datasets i JOIN logged_datasets d ON d.id = i.dataset WHERE i.run = r.id',
      'ORDER BY i.place, i.dataset',
    ),
    member(
      'model_inputs',
      `json_build_object('model_id', model_id)::text`,
      'run_model_inputs WHERE run = r.id',
    ),
  )},
  ',"outputs":', ${object(
    member(
      'model_outputs',
      `json_build_object('model_id', model_id, 'step', step)::text`,
      'run_model_outputs WHERE run = r.id',
    ),
  )}, '}')`;

/** A logged model, aliased `m`, in MLflow's wire form. */
export const LOGGED_MODEL_JSON = `json_strip_nulls(json_build_object(
  'info', json_build_object('model_id', m.id, 'experiment_id', m.experiment_id::text,
    'name', m.name, 'creation_timestamp_ms', m.created_at, 'last_updated_timestamp_ms', m.updated_at,
    'artifact_uri', m.artifact_uri, 'status', 'LOGGED_MODEL_' || m.status,
    'model_type', m.model_type, 'source_run_id', m.source_run_id,
    'tags', (SELECT json_agg(t) FROM jsonb_each_text(m.tags) t)),
  'data', json_build_object(
    'params', (SELECT json_agg(p) FROM jsonb_each_text(m.params) p),
    'metrics', (SELECT json_agg(p) FROM logged_model_metrics p WHERE p.model_id = m.id))))::text`;
