import { expect } from '@jest/globals';
import { dataFile } from '../../support/data.ts';
import { runPython } from '../../support/python.ts';

const PART = String(5 * 2 ** 20);

/** Runs `workflow.py` against a server, checks what it read back, and gives its predictions. */
export async function expectWorkflow(url: string): Promise<number[]> {
  const { expected, ...seen } = await runPython(
    new URL('workflow.py', import.meta.url),
    { url, ratings: dataFile('ml-100k/u.data') },
    {
      MLFLOW_HTTP_REQUEST_MAX_RETRIES: '0',
      MLFLOW_ENABLE_PROXY_MULTIPART_UPLOAD: 'true',
      MLFLOW_MULTIPART_UPLOAD_MINIMUM_FILE_SIZE: PART,
      MLFLOW_MULTIPART_UPLOAD_CHUNK_SIZE: PART,
    },
  );
  expect(seen).toEqual({
    predictions: [expected, expected],
    status: 'FINISHED',
    tag: 'é',
    metrics: { odd: 'nan', huge: '1.7976931348623157e+308', loss: '0.2' },
    loss: [1 / 5, 1 / 4, 1 / 3, 1 / 2, 1],
    inputs: [['ml-100k', 'training']],
    table: { user: [1, 2], item: ['a', 'b'] },
    text: '100% é',
    bigSurvived: true,
    children: ['1000000000.0', '1.0'],
    auto: ['3.0', true],
    autoFiles: ['estimator.html'],
    loggedModels: [['model', 'READY']],
    registry: { production: {}, ratings: { champion: '2' } },
    refusals: ['RESOURCE_ALREADY_EXISTS', 'INVALID_PARAMETER_VALUE', 'RESOURCE_DOES_NOT_EXIST'],
  });
  return expected;
}
