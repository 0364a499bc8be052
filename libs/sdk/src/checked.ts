// The libraries' functions as the package gives them, with a warning of options that they ignore.
import type { Model } from '@tunery/algorithms';
import { PROTOCOL_OPTIONS } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import * as evaluation from '@tunery/evaluation';
import * as exporting from '@tunery/exports';
import * as search from '@tunery/search';
import { warnOfUnknown } from './options.ts';

/** Trains and scores one setting on every fold. */
export function crossValidate(
  dataset: Dataset,
  options: evaluation.CrossValidateOptions,
): Promise<evaluation.CrossValidation> {
  const own = [
    'algorithm',
    'params',
    'seed',
    'metrics',
    'test',
    'catalog',
    'perUser',
    'hiddenShare',
    'scoreRepeats',
  ];
  warnOfUnknown('crossValidate', options, [...own, ...Object.keys(PROTOCOL_OPTIONS)]);
  return evaluation.crossValidate(dataset, options);
}

/** Drops low ratings, and then users and items with too few of each other. */
export const filterDataset: typeof evaluation.filterDataset = (source, options) => {
  warnOfUnknown('filterDataset', options, ['minRating', 'kCore']);
  return evaluation.filterDataset(source, options);
};

/** Compares two models user by user, on what neither has seen of the test data. */
export function compareModels(
  a: Model,
  b: Model,
  test: Dataset,
  options: search.CompareOptions = {},
): Promise<search.ModelComparison> {
  warnOfUnknown('compareModels', options, ['metric', 'goal', 'seed']);
  return search.compareModels(a, b, test, options);
}

/** Writes a model to a vector store or a file, replacing what was there only once it is whole. */
export const exportModel: typeof exporting.exportModel = (model, target, options = {}) => {
  warnOfUnknown('exportModel', options, [
    'normalize',
    'semantic',
    'stamp',
    'dimensions',
    'input',
    'n',
    'replace',
  ]);
  return exporting.exportModel(model, target, options);
};
