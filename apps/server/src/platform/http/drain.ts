import type { Socket } from 'node:net';
import type { FastifyInstance } from 'fastify';

/** How long requests in flight may take to finish once the server is told to stop. */
const DRAIN_MS = 5000;

/** Has a closing server wait for the requests in flight, and for no other connection. */
export function drainOnClose(fastify: FastifyInstance): void {
  const { server } = fastify;
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
  });
  const closeIdle = (): void => {
    server.closeIdleConnections();
    // Browsers connect ahead of need, and to Node a connection that was never used is not idle.
    for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
  };
  fastify.addHook('preClose', (done) => {
    const idle = setInterval(closeIdle, 20).unref();
    const all = setTimeout(() => server.closeAllConnections(), DRAIN_MS).unref();
    server.once('close', () => {
      clearInterval(idle);
      clearTimeout(all);
    });
    done();
  });
}
