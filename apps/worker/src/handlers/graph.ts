import { parseInput } from '@tunery/contracts';
import { folderGraph, ONNX_FILE } from '@tunery/exports';
import { downloadModel } from '@tunery/remote';
import { z } from 'zod';
import type { Handler } from './handler.ts';

const optionsSchema = z.strictObject({ modelUri: z.string() });

/** Adds the ONNX graph to a model's folder, where the study did not wait for it. */
export const addGraph: Handler = async (job, { client: { mlflow } }, call) => {
  const { modelUri } = parseInput(optionsSchema, job.options, 'job option');
  const model = await downloadModel(mlflow, modelUri);
  const graph = await folderGraph(model, call).finally(() => model.dispose());
  await mlflow.uploadArtifact(modelUri, ONNX_FILE, graph);
  return { bytes: graph.length };
};
