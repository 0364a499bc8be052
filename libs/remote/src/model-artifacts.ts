import { loadModel, type Model } from '@tunery/algorithms';
import type { MlflowClient, ModelVersion } from '@tunery/client';
import { codeOf, InputError, NotFoundError } from '@tunery/contracts';
import { type FolderOptions, MODEL_FILE, modelFolder } from '@tunery/exports';

/** Stores a model among a run's artifacts, and returns the address of its folder. */
export async function uploadModel(
  mlflow: MlflowClient,
  run: { runId: string; artifactUri: string },
  folder: string,
  model: Model,
  options: FolderOptions = {},
): Promise<string> {
  for await (const [name, content] of modelFolder(model, run.runId, options)) {
    await mlflow.uploadArtifact(run.artifactUri, `${folder}/${name}`, content);
  }
  return `${run.artifactUri}/${folder}`;
}

export async function downloadModel(mlflow: MlflowClient, folderUri: string): Promise<Model> {
  try {
    return await loadModel(await mlflow.downloadArtifact(folderUri, MODEL_FILE));
  } catch (error) {
    if (codeOf(error) !== 'NOT_FOUND') throw error;
    throw new InputError(`${folderUri} holds no ${MODEL_FILE}, so it is not a Tunery model.`);
  }
}

export const isModelUri = (source: unknown): source is `models:${string}` =>
  typeof source === 'string' && source.startsWith('models:');

/** Finds `models:/name/3`, `models:/name/latest` or `models:/name@alias`. */
export async function resolveModel(mlflow: MlflowClient, uri: string): Promise<ModelVersion> {
  const [, name, version, alias] = /^models:\/([^/]+)(?:\/(\d+|latest)|@([\w-]+))$/.exec(uri) ?? [];
  if (!name) throw new InputError(`Write "${uri}" as models:/NAME/VERSION or models:/NAME@ALIAS.`);
  if (alias) return mlflow.getModelVersionByAlias(name, alias);
  if (version !== 'latest') return mlflow.getModelVersion(name, version!);
  const { latestVersions } = await mlflow.getRegisteredModel(name);
  const [newest] = latestVersions.toSorted((a, b) => Number(b.version) - Number(a.version));
  if (!newest) throw new NotFoundError(`The model "${name}" has no versions.`);
  return newest;
}

export async function loadVersion(
  mlflow: MlflowClient,
  { name, version }: ModelVersion,
): Promise<Model> {
  return downloadModel(mlflow, await mlflow.getDownloadUri(name, version));
}
