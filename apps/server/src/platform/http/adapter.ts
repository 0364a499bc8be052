import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { FastifyReply } from 'fastify';

const plain = (status: number): number => (status === 201 ? 200 : status);

/** Every success is a 200, where Nest would give a POST 201, and empty JSON is `{}`, as MLflow needs. */
export class PlainAnswersAdapter extends FastifyAdapter {
  override status(reply: FastifyReply, status: number): ReturnType<FastifyAdapter['status']> {
    return super.status(reply, plain(status));
  }

  override reply(
    reply: FastifyReply,
    body: unknown,
    status?: number,
  ): ReturnType<FastifyAdapter['reply']> {
    const empty = body === undefined && String(reply.getHeader('content-type')).includes('/json');
    return super.reply(reply, empty ? '{}' : body, status && plain(status));
  }
}
