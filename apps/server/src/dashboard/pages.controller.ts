import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { Controller, Get, Param, Res } from '@nestjs/common';
import { NotFoundError } from '@tunery/contracts';
import type { FastifyReply } from 'fastify';
import { Access } from '../platform/access/policy.ts';
import { BodyLimit, SIGN_IN_BODY } from '../platform/http/body-limit.ts';

const BUILT = new URL('../../../dashboard/dist/', import.meta.url);

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "connect-src 'self'",
  "img-src 'self' blob:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join('; ');

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
};

async function send(reply: FastifyReply, path: string, caching: string): Promise<void> {
  const content = await readFile(new URL(path, BUILT)).catch(() => {
    throw new NotFoundError(`The dashboard has no ${path}. Reload, or run \`npm run build\`.`);
  });
  await reply
    .headers({
      'content-type': TYPES[extname(path)] ?? 'application/octet-stream',
      'content-security-policy': POLICY,
      'x-content-type-options': 'nosniff',
      'referrer-policy': 'no-referrer',
      'cache-control': caching,
    })
    .send(content);
}

@Controller()
@Access('anyone')
@BodyLimit(SIGN_IN_BODY)
export class PagesController {
  @Get()
  index(@Res() reply: FastifyReply): Promise<void> {
    return send(reply, 'index.html', 'no-cache');
  }

  /** An asset's name holds a hash of its content. */
  @Get('assets/:file')
  asset(@Param('file') file: string, @Res() reply: FastifyReply): Promise<void> {
    if (!/^[\w-]+\.\w+$/.test(file)) throw new NotFoundError('There is no such asset.');
    return send(reply, `assets/${file}`, 'public, max-age=31536000, immutable');
  }
}
