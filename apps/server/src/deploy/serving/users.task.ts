import { defineTask } from '../../platform/helpers/task.ts';
import { readSaved, type SavedBody } from './saved-body.ts';

/** Whom a large request asks about, so that the server can fetch their events. */
export default defineTask(import.meta.url, async (saved: SavedBody) => {
  const { question, body } = await readSaved(saved);
  return question.usersOf?.(body) ?? [];
});
