import { defineTask } from '../../platform/helpers/task.ts';
import { flavorsIn } from './manifest.ts';

export default defineTask(import.meta.url, flavorsIn);
