import { pca, type Vectors } from '@tunery/algorithms';
import type { CallOptions } from '@tunery/contracts';

/**
 * Vectors along the items' first principal components, and the share of variance that those hold.
 * Users are not centred: taking the mean off every item lowers all of a user's scores alike.
 */
export async function shorten(
  { items, users, dimensions: length }: Vectors,
  dimensions: number,
  { signal, threads }: CallOptions,
): Promise<Vectors & { explainedVariance: number }> {
  const found = await pca(items, { dimensions, signal, threads });
  const values = new Float32Array(users.ids.length * dimensions).map((_, at) => {
    const [user, component] = [Math.floor(at / dimensions) * length, (at % dimensions) * length];
    let sum = 0;
    for (let i = 0; i < length; i++)
      sum += users.values[user + i]! * found.components[component + i]!;
    return sum;
  });
  return {
    dimensions,
    items: { ids: items.ids, values: found.values },
    users: { ids: users.ids, values },
    explainedVariance: found.explainedVariance.reduce((sum, share) => sum + share, 0),
  };
}
