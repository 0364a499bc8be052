import { Injectable } from '@nestjs/common';
import { In, IsNull, Not } from 'typeorm';
import { NOW } from '../../platform/database/columns.ts';
import { Database, type Transaction } from '../../platform/database/database.ts';
import { changeJson } from '../../platform/database/json-column.sql.ts';
import { type Pairs, toRecord } from '../protocol/pairs.ts';
import { canonicalStage } from '../registry/names.ts';
import { ExperimentEntity } from '../tracking/experiment.entity.ts';
import { LoggedModelEntity } from '../tracking/logged-model.entity.ts';
import { checkedRunTags } from '../tracking/run-values.ts';
import { RunEntity } from '../tracking/run.entity.ts';
import { noRun } from '../tracking/runs.service.ts';
import type {
  ImportedExperiment,
  ImportedLoggedModel,
  ImportedModel,
  ImportedRun,
  ImportedRunEnd,
} from './messages.ts';

type Version = ImportedModel['versions'][number];

/** Writes that keep another server's ids and times. Those in SQL merge with an earlier copy, in one statement. */
@Injectable()
export class ImportsRepository {
  constructor(private readonly database: Database) {}

  async addExperimentTags(tx: Transaction, id: number, tags: Pairs): Promise<void> {
    await changeJson(tx, ExperimentEntity, { id }, 'tags', { set: toRecord(tags) });
  }

  async backdateExperiment(tx: Transaction, id: number, m: ImportedExperiment): Promise<void> {
    await tx.manager.update(
      ExperimentEntity,
      { id },
      {
        createdAt: Number(m.creation_time),
        updatedAt: Number(m.last_update_time),
        deletedAt: m.lifecycle_stage ? NOW : null,
      },
    );
  }

  copiedRuns(runIds: string[]): Promise<RunEntity[]> {
    return this.database.manager.findBy(RunEntity, { uuid: In(runIds), importedAs: Not(IsNull()) });
  }

  /** Gives the run's artifact URI. */
  async openRun(tx: Transaction, experimentId: number, m: ImportedRun): Promise<string> {
    const { run_id: runId, run_name: name, user_id: userId, start_time: startTime } = m.info;
    const [run] = await tx.query<{ id: number; experiment_id: number; artifact_uri: string }>(
      `INSERT INTO runs (uuid, experiment_id, name, user_id, start_time, artifact_uri) VALUES ($1, $2, $3, $4, $5, $6)
     ON CONFLICT (uuid) DO UPDATE SET name = $3, deleted_at = NULL, imported_as = NULL
     RETURNING id, experiment_id, artifact_uri`,
      [
        runId,
        experimentId,
        name,
        userId,
        startTime,
        `mlflow-artifacts:/${experimentId}/${runId}/artifacts`,
      ],
    );
    if (!run) throw noRun(runId);
    // Written here, since an old server may hold keys that the ordinary routes now refuse.
    for (const [table, pairs] of [
      ['params', m.params],
      ['run_tags', m.tags],
    ] as const) {
      const values = checkedRunTags(pairs, { anyKey: true });
      await tx.query(
        `INSERT INTO ${table} SELECT $1, $2, * FROM unnest($3::text[], $4::text[])
       ON CONFLICT (run, key) DO UPDATE SET value = excluded.value`,
        [run.id, run.experiment_id, [...values.keys()], [...values.values()]],
      );
    }
    return run.artifact_uri;
  }

  async endRun({ info, fingerprint }: ImportedRunEnd): Promise<boolean> {
    const { affected } = await this.database.manager.update(
      RunEntity,
      { uuid: info.run_id },
      {
        status: info.status,
        endTime: info.end_time ?? null,
        deletedAt: info.lifecycle_stage ? NOW : null,
        importedAs: fingerprint ?? null,
      },
    );
    return affected !== 0;
  }

  /** Gives the model's artifact URI. */
  async putLoggedModel(experimentId: number, m: ImportedLoggedModel): Promise<string | undefined> {
    const { info } = m;
    const [model] = await this.database.query<{ artifact_uri: string }>(
      `INSERT INTO logged_models AS m (id, experiment_id, name, artifact_uri, status, model_type, source_run_id,
       params, tags, created_at, updated_at)
     VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
     ON CONFLICT (id) DO UPDATE SET status = $5, params = m.params || $8, tags = m.tags || $9, updated_at = $11
     RETURNING artifact_uri`,
      [
        info.model_id,
        experimentId,
        info.name,
        `mlflow-artifacts:/${experimentId}/models/${info.model_id}/artifacts`,
        info.status,
        info.model_type,
        info.source_run_id,
        toRecord(m.params),
        toRecord(info.tags),
        info.creation_timestamp_ms,
        info.last_updated_timestamp_ms,
      ],
    );
    return model?.artifact_uri;
  }

  /** Of the run or logged model with this id. */
  async artifactUriOf(tx: Transaction, id: string): Promise<string | undefined> {
    const owner =
      (await tx.manager.findOneBy(RunEntity, { uuid: id })) ??
      (await tx.manager.findOneBy(LoggedModelEntity, { id }));
    return owner?.artifactUri;
  }

  /** False if another version has its number: the creation time tells that from this one, copied before. */
  async putVersion(tx: Transaction, id: number, version: Version): Promise<boolean> {
    const [written] = await tx.query(
      `INSERT INTO model_versions AS v (model, version, source, storage_location, run_id, run_link,
         description, stage, tags, created_at, updated_at)
       VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
       ON CONFLICT (model, version) DO UPDATE SET source = $3, storage_location = $4, description = $7,
         stage = $8, tags = v.tags || $9, updated_at = $11
       WHERE v.created_at = $10 RETURNING version`,
      [
        id,
        version.version,
        version.source,
        version.download_uri,
        version.run_id,
        version.run_link,
        version.description,
        canonicalStage(version.current_stage),
        toRecord(version.tags),
        version.creation_timestamp,
        version.last_updated_timestamp,
      ],
    );
    return written !== undefined;
  }

  async mergeModel(tx: Transaction, id: number, m: ImportedModel): Promise<void> {
    await tx.query(
      `UPDATE registered_models SET description = $2, tags = tags || $3, created_at = least(created_at, $4), updated_at = $5,
       last_version = greatest(last_version, (SELECT max(version) FROM model_versions WHERE model = $1))
     WHERE id = $1`,
      [id, m.description, toRecord(m.tags), m.creation_timestamp, m.last_updated_timestamp],
    );
  }
}
