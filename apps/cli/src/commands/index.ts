import type { Command } from 'commander';

/** In the order that `--help` lists them. */
export const COMMANDS: Record<string, () => Promise<{ define(program: Command): void }>> = {
  demo: () => import('./demo.ts'),
  inspect: () => import('./inspect.ts'),
  tune: () => import('./tune.ts'),
  evaluate: () => import('./evaluate.ts'),
  compare: () => import('./compare.ts'),
  train: () => import('./train.ts'),
  recommend: () => import('./recommend.ts'),
  mine: () => import('./mine.ts'),
  export: () => import('./export.ts'),
  algorithms: () => import('./algorithms.ts'),
  serve: () => import('./serve.ts'),
  worker: () => import('./worker.ts'),
  datasets: () => import('./datasets.ts'),
  studies: () => import('./studies.ts'),
  models: () => import('./models.ts'),
  'import-mlflow': () => import('./import-mlflow.ts'),
  gc: () => import('./gc.ts'),
  tokens: () => import('./tokens.ts'),
  doctor: () => import('./doctor.ts'),
  backup: () => import('./backup.ts'),
  restore: () => import('./restore.ts'),
  hooks: () => import('./hooks.ts'),
  connections: () => import('./connections.ts'),
  schedules: () => import('./schedules.ts'),
};
