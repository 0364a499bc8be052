export { backup, restore } from './platform/backup/backup.ts';
export { type RunningServer, type ServerOptions, startServer } from './start-server.ts';
