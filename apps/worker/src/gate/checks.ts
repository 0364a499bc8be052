// What the gate asks of a version by itself.
import { getAlgorithm, type Model, rulesOf } from '@tunery/algorithms';
import { codeOf, type GateJob, InputError } from '@tunery/contracts';

/** A model that is broken is broken for nearly everyone, so a few users show it. */
const SAMPLED_USERS = 50;

/** The comparison may use refitted copies, so the stored model must be seen to work as well. */
export async function checkLists(model: Model): Promise<void> {
  const users = model.userIds();
  const stride = Math.ceil(users.length / SAMPLED_USERS);
  const sample = users.filter((_, at) => at % stride === 0);
  const lists = await Promise.all(sample.map((user) => model.recommend({ user })));
  const scores = lists.flatMap(({ items }) => items.map(({ score }) => score));
  if (scores.length === 0) throw new InputError('It gives only empty lists.');
  if (!scores.every(Number.isFinite)) throw new InputError('It gives scores that are not finite.');
}

function succeeds(attempt: () => unknown): boolean {
  try {
    attempt();
    return true;
  } catch (error) {
    if (codeOf(error) === 'BAD_INPUT') return false;
    throw error;
  }
}

/** The model whose vectors an export of this one writes, if there is one. */
export function exportedModel(model: Model): Model | undefined {
  const own =
    getAlgorithm(model.algorithm).capabilities.includes('vectors') ||
    succeeds(() => model.vectors());
  return own ? model : model.standIn;
}

/** A sentence for each hook that would fail on this model. */
export function hookWarnings(model: Model, version: string, hooks: GateJob['hooks']): string[] {
  const has = {
    vectors: () => exportedModel(model) !== undefined,
    rules: () => succeeds(() => rulesOf(model)),
  };
  return hooks
    .filter(({ needs }) => !has[needs]())
    .map(
      ({ name, needs }) =>
        `The hook ${name} cannot run on version ${version}: its ${model.algorithm} model has no ${needs}.`,
    );
}
