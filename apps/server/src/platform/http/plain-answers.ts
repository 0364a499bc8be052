import type { FastifyInstance } from 'fastify';

/** Every success is a 200, where Nest would give a POST 201, and empty JSON is `{}`, as MLflow needs. */
export function usePlainAnswers(fastify: FastifyInstance): void {
  fastify.addHook('onSend', (_request, reply, payload, done) => {
    if (reply.statusCode === 201) void reply.code(200);
    const isJson = (): boolean => String(reply.getHeader('content-type')).includes('/json');
    done(null, payload === undefined && isJson() ? '{}' : payload);
  });
}
