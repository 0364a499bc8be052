import { createCipheriv, createDecipheriv, randomBytes, randomUUID, scryptSync } from 'node:crypto';
import { link, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Injectable } from '@nestjs/common';
import { codeOf, ConflictError } from '@tunery/contracts';
import { Settings } from '../../platform/settings.ts';

const CIPHER = 'aes-256-gcm';

/** Makes the file whole or not at all, and keeps one that another process made first. */
async function keyFile(path: string): Promise<string> {
  const draft = `${path}.${randomUUID()}`;
  await writeFile(draft, randomBytes(32).toString('base64'), { mode: 0o600, flush: true });
  await link(draft, path)
    .catch((error: unknown) => {
      if (codeOf(error) !== 'EEXIST') throw error;
    })
    .finally(() => rm(draft));
  return readFile(path, 'utf8');
}

/** Encrypts what the database must not hold in the clear. The key is kept outside it. */
@Injectable()
export class Secrets {
  private key: Buffer | undefined;

  constructor(private readonly settings: Settings) {}

  private async loadKey(): Promise<Buffer> {
    if (this.key) return this.key;
    const phrase =
      process.env.TUNERY_SECRET_KEY || (await keyFile(join(this.settings.home, 'secret.key')));
    return (this.key = scryptSync(phrase.trim(), 'tunery secrets v1', 32));
  }

  async seal(text: string): Promise<string> {
    const nonce = randomBytes(12);
    const cipher = createCipheriv(CIPHER, await this.loadKey(), nonce);
    const body = Buffer.concat([cipher.update(text), cipher.final()]);
    return `v1:${Buffer.concat([nonce, cipher.getAuthTag(), body]).toString('base64')}`;
  }

  async open(sealed: string): Promise<string> {
    const bytes = Buffer.from(sealed.slice('v1:'.length), 'base64');
    const cipher = createDecipheriv(CIPHER, await this.loadKey(), bytes.subarray(0, 12));
    try {
      cipher.setAuthTag(bytes.subarray(12, 28));
      return Buffer.concat([cipher.update(bytes.subarray(28)), cipher.final()]).toString();
    } catch {
      throw new ConflictError(
        'A stored secret was encrypted with another key. Restore secret.key or TUNERY_SECRET_KEY, or enter the secret again.',
      );
    }
  }
}
