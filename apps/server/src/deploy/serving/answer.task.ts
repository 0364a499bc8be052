import { readFile, writeFile } from 'node:fs/promises';
import type { Device } from '@tunery/contracts';
import { defineTask } from '../../platform/helpers/task.ts';
import { parseJson, ValueCounter } from '../../platform/http/json.ts';
import { parseRequest } from '../../platform/http/parse-request.ts';
import { Settings } from '../../platform/settings.ts';
import { modelAt } from './helper-models.ts';
import { QUESTIONS } from './questions.ts';
import type { ModelSource } from './servable.ts';

interface Asked {
  artifacts: Settings['artifacts'];
  device: Device | undefined;
  source: ModelSource;
  question: string;
  maxValues: number;
  /** Holds the body, and is given the answer in its place. */
  file: string;
}

export default defineTask(
  import.meta.url,
  async ({ artifacts, device, source, question, maxValues, file }: Asked) => {
    const { schema, answer } = QUESTIONS.find(({ name }) => name === question)!;
    const bytes = await readFile(file);
    new ValueCounter(maxValues).add(bytes);
    const body = parseRequest(schema, parseJson(bytes.toString()));
    const model = await modelAt(artifacts, source, device);
    await writeFile(
      file,
      JSON.stringify({ ...(await answer(model, source, body)), version: source.version }),
    );
  },
);
