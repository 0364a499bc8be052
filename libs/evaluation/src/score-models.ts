import { type Model, shapeOf } from '@tunery/algorithms';
import type { CallOptions } from '@tunery/contracts';
import { type Dataset, nativeCall, nativeSync } from '@tunery/datasets';
import { NativeFolds } from '@tunery/native';
import { Run, type Score } from './run.ts';

/** Scores stored models as they are, user by user, on the pairs of `test` that none has seen. */
export async function scoreModels(
  models: Model[],
  test: Dataset,
  options: { metrics: string[] } & CallOptions,
): Promise<Score[]> {
  const handles = models.map((model) => model.native);
  const folds = await nativeCall(options, (job) => NativeFolds.forModels(job, handles, test.table));
  const scores: Score[] = [];
  try {
    for (const [fold, { algorithm, native }] of models.entries()) {
      const run = new Run(
        nativeSync(() => folds.startModel(fold, native)),
        {
          algorithm,
          test: shapeOf(test),
          counts: JSON.parse(folds.counts(fold)),
          users: () => folds.caseIds(fold),
        },
      );
      scores.push(await run.score({ ...options, perUser: true }).finally(() => run.dispose()));
    }
  } finally {
    folds.dispose();
  }
  return scores;
}
