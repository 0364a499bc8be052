import { readFile, writeFile } from 'node:fs/promises';
import { LimitError, STORED_OPTIONS, submitJobSchema } from '@tunery/contracts';
import { defineTask } from '../../platform/helpers/task.ts';
import { parseJson, ValueCounter } from '../../platform/http/json.ts';
import { parseRequest } from '../../platform/http/parse-request.ts';

const MAX_KEPT_OPTION = 2 ** 16;
const MAX_KEPT = 2 ** 20;

/** Parses a large request for a job, and gives it without its long options. The file is left with all of them. */
export default defineTask(
  import.meta.url,
  async ({ file, maxValues }: { file: string; maxValues: number }) => {
    const bytes = await readFile(file);
    new ValueCounter(maxValues).add(bytes);
    const request = parseRequest(submitJobSchema, parseJson(bytes.toString()));
    await writeFile(file, JSON.stringify(request.options));
    const short = Object.entries(request.options).filter(
      ([, value]) => JSON.stringify(value).length <= MAX_KEPT_OPTION,
    );
    const kept = { ...request, options: { ...Object.fromEntries(short), [STORED_OPTIONS]: true } };
    if (JSON.stringify(kept).length > MAX_KEPT)
      throw new LimitError('This job has too many tags or options.');
    return kept;
  },
);
