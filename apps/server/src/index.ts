export { backup, restore } from './backup/backup.ts';
export { type RunningServer, type ServerOptions, startServer } from './start-server.ts';
