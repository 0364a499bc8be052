import { parseSpace } from '@tunery/tuning';
import { defineTask } from '../../platform/helpers/task.ts';

export default defineTask(import.meta.url, async (space: unknown) => parseSpace(space));
