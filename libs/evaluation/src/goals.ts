import { type Goal, GOALS, InputError, type Split } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';

const TIME_SPLITS: Split[] = ['temporal', 'rolling', 'leave-last-out'];

/** Whether a split can ask a goal's question. */
export function splitSuits(goal: Goal, split: Split): boolean {
  if (goal === 'next') return TIME_SPLITS.includes(split);
  if (split === 'items') return goal === 'new';
  return (goal === 'cart') === (split === 'baskets');
}

/** Refuses a goal that was asked for, if the columns or a named split cannot support it. */
export function checkGoal(
  goal: Goal,
  data: Dataset,
  { split, tested }: { split?: Split; tested: boolean },
): void {
  if (!GOALS.includes(goal)) {
    throw new InputError(`There is no goal "${goal}". Choose from: ${GOALS.join(', ')}.`);
  }
  const needed = ({ new: 'user', any: 'user', next: 'time', cart: 'basket' } as const)[goal];
  if (!data.has(needed)) {
    throw new InputError(
      `The goal ${goal} needs a ${needed} column, and the data has none. Name one with --${needed}.`,
    );
  }
  if (goal === 'any' && !tested && !data.has('time') && !data.has('basket')) {
    throw new InputError(
      'The goal any needs a time column or a basket column to tell one purchase from the next, ' +
        'and the data has neither. Name one with --time or --basket.',
    );
  }
  if (split && !splitSuits(goal, split)) {
    throw new InputError(
      `The ${split} split cannot test the goal ${goal}. Leave out --split, and one is chosen for it.`,
    );
  }
}
