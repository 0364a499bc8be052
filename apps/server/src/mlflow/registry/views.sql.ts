// One statement gives a whole view, for a search compiled from a filter as for serving's look-ups.

/** A `ModelVersion` from the version `v` of the model `m`. */
export const VERSION_COLUMNS = `m.name, v.version::text, v.source,
  v.storage_location AS "storageLocation", v.run_id AS "runId", v.run_link AS "runLink",
  v.description, v.stage, v.tags, v.created_at AS "createdAt", v.updated_at AS "updatedAt",
  ARRAY(SELECT alias FROM model_aliases a WHERE a.model = v.model AND a.version = v.version
    ORDER BY alias) AS aliases`;

export const VERSIONS = 'model_versions v JOIN registered_models m ON m.id = v.model';

/** A `RegisteredModel` from the model `m`. */
export const MODEL_COLUMNS = `m.id, m.name, m.description, m.tags,
  m.created_at AS "createdAt", m.updated_at AS "updatedAt",
  to_json(ARRAY(SELECT a FROM (SELECT alias, version::text FROM model_aliases
    WHERE model = m.id ORDER BY alias) a)) AS aliases,
  to_json(ARRAY(SELECT l FROM (SELECT ${VERSION_COLUMNS} FROM model_versions v
    WHERE v.model = m.id AND v.version IN
      (SELECT max(version) FROM model_versions WHERE model = m.id GROUP BY stage)
    ORDER BY v.version) l)) AS "latestVersions"`;
