import { CancelledError, UnavailableError } from '@tunery/contracts';
import type { Source } from './source.ts';

const PAGE = 500;
/** Counting means reading, and a server can hold millions. */
const MOST = 10_000;

async function countOf(items: AsyncIterable<unknown>): Promise<number> {
  let count = 0;
  try {
    for await (const _item of items) if (++count > MOST) break;
  } catch (error) {
    // An older server has no such route.
    if (error instanceof CancelledError || error instanceof UnavailableError) throw error;
  }
  return count;
}

/** Sentences that count what Tunery has no place for. */
export async function leftBehind(
  source: Source,
  experimentIds: string[],
  withPrompts: boolean,
): Promise<string[]> {
  const counts = { trace: 0, prompt: 0 };
  for (let at = 0; at < experimentIds.length && counts.trace <= MOST; at += 100) {
    const fields = { experiment_ids: experimentIds.slice(at, at + 100), max_results: PAGE };
    counts.trace += await countOf(source.all('GET', 'traces', fields, 'traces'));
  }
  if (withPrompts) {
    const fields = { filter: "tags.`mlflow.prompt.is_prompt` = 'true'", max_results: PAGE };
    counts.prompt = await countOf(
      source.all('GET', 'registered-models/search', fields, 'registered_models'),
    );
  }
  return Object.entries(counts)
    .filter(([, count]) => count > 0)
    .map(([noun, count]) => {
      const amount = count > MOST ? `more than ${MOST}` : count;
      return `Left behind: ${amount} ${noun}${count > 1 ? 's' : ''}, which Tunery does not store.`;
    });
}
