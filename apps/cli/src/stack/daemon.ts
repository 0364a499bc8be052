// The stack that commands start for themselves. It stops when the last of them has left.
import { StackHost } from './host.ts';

process.title = 'tunery stack';
const host = await StackHost.start({ home: process.argv[2]!, port: 0, transient: true });
process.on('SIGTERM', () => void host?.close());
