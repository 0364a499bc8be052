import { readFile, writeFile } from 'node:fs/promises';
import { catalogRowsSchema, InputError, parseInput } from '@tunery/contracts';
import type { Catalog } from '@tunery/datasets';
import { defineTask } from '../../platform/helpers/task.ts';
import { parseJson } from '../../platform/http/json.ts';
import { Settings } from '../../platform/settings.ts';
import { modelAt } from '../serving/helper-models.ts';
import { asRecommender, type ModelSource } from '../serving/servable.ts';

interface Upload {
  artifacts: Settings['artifacts'];
  /** The version whose items it must match. */
  source: ModelSource;
  /** Holds the request's body, and is given the catalog's stored form in its place. */
  file: string;
  isJson: boolean;
  /** The columns of IDs and titles in a table. */
  columns: { id?: string; title?: string };
}

/** Gives the reader's notes. */
export default defineTask(
  import.meta.url,
  async ({ artifacts, source, file, isJson, columns }: Upload, signal): Promise<string[]> => {
    const { Catalog, catalogFor, catalogOfBytes, catalogOfRows } = await import('@tunery/datasets');
    const ids = asRecommender(await modelAt(artifacts, source), source).itemIds();
    const given = async (): Promise<Catalog | string> => {
      const bytes = await readFile(file);
      if (Catalog.isStored(bytes)) return catalogOfBytes(bytes);
      if (!isJson) return file;
      return catalogOfRows(
        parseInput(catalogRowsSchema, parseJson(bytes.toString()), 'catalog').items,
      );
    };
    const known = { ids, owner: 'the model' };
    const catalog = await catalogFor(known, await given(), { ...columns, signal }).catch(
      (error: unknown) => {
        throw error instanceof InputError
          ? new InputError(error.message.replaceAll(file, 'The catalog'))
          : error;
      },
    );
    await writeFile(file, catalog.toBytes());
    return catalog.notes.map((note) => note.replaceAll(file, 'the catalog'));
  },
);
