// Written by scripts/learn-starting-points.mjs.
import type { Params } from '@tunery/contracts';

export const LEARNED: Record<string, Params[]> = {};
