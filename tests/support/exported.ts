import { loadModel } from 'tunery';

/** A user's list, seen items included, from the model whose vectors a champion exports. */
export async function exportedList(server: string, name: string, user: string) {
  const model = await loadModel(`models:/${name}@champion`, { server });
  return (model.standIn ?? model).recommend({ user, includeSeen: true });
}
