import { GRAPH_JOB } from '@tunery/contracts';
import { analyze } from './analyze.ts';
import { concludeStudy } from './conclude.ts';
import { evaluate } from './evaluate.ts';
import { addGraph } from './graph.ts';
import type { Handler } from './handler.ts';
import { mine } from './mine.ts';
import { promote } from './promote.ts';
import { recommend } from './recommend.ts';
import { refresh } from './refresh.ts';
import { register, train } from './train.ts';

/** By job kind. */
export const HANDLERS: Record<string, Handler> = {
  analyze,
  conclude: concludeStudy,
  evaluate,
  [GRAPH_JOB]: addGraph,
  mine,
  promote,
  recommend,
  refresh,
  train,
  register,
};
