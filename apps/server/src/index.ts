export { type RunningServer, type ServerOptions, startServer } from './start-server.ts';

// Loaded when called, so that `startServer` can set PostgreSQL going before TypeORM loads.
export const backup: typeof import('./platform/backup/backup.ts').backup = async (...args) =>
  (await import('./platform/backup/backup.ts')).backup(...args);
export const restore: typeof import('./platform/backup/backup.ts').restore = async (...args) =>
  (await import('./platform/backup/backup.ts')).restore(...args);
