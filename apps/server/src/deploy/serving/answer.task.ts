import { writeFile } from 'node:fs/promises';
import type { Device } from '@tunery/contracts';
import { defineTask } from '../../platform/helpers/task.ts';
import { Settings } from '../../platform/settings.ts';
import { catalogAt, type CatalogSource } from '../catalogs/catalog-source.ts';
import type { Recent } from '../events/recent.ts';
import { modelAt } from './helper-models.ts';
import { by, type Gist, gistOf } from './questions.ts';
import { readSaved, type SavedBody } from './saved-body.ts';
import type { ModelSource } from './servable.ts';

interface Asked extends SavedBody {
  artifacts: Settings['artifacts'];
  device: Device | undefined;
  source: ModelSource;
  catalog: CatalogSource | undefined;
  recent: Recent | undefined;
  request: string | undefined;
}

/** The file is given the answer in place of the body. */
export default defineTask(import.meta.url, async (asked: Asked): Promise<Gist> => {
  const { artifacts, device, source, recent, request, file } = asked;
  const { question, body } = await readSaved(asked);
  const model = await modelAt(artifacts, source, device);
  const catalog = await catalogAt(asked.catalog);
  const answer = await question.answer(model, source, by(body, catalog), recent);
  await writeFile(file, JSON.stringify({ ...answer, version: source.version, request }));
  return gistOf(answer);
});
