// Runs the built server in the home named by the first argument, and prints its URL.
import { startServer } from '@tunery/server';

const server = await startServer({
  home: process.argv[2],
  port: 0,
  databaseUrl: '',
  artifactsUrl: '',
});
process.once('SIGTERM', () => void server.close());
console.log(server.url);
