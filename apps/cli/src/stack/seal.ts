// Any local user can reach the stack's socket, so its messages are encrypted with a key that only
// those who can read the home have.
import { createCipheriv, createDecipheriv, randomBytes, randomUUID } from 'node:crypto';
import { link, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

const CIPHER = 'aes-256-gcm';

export async function keyOf(home: string): Promise<Buffer> {
  const path = join(home, 'stack.key');
  return readFile(path).catch(async () => {
    const draft = `${path}.${randomUUID()}`;
    await writeFile(draft, randomBytes(32), { mode: 0o600, flush: true });
    // Another command may have made it first.
    await link(draft, path).catch(() => {});
    await rm(draft);
    return readFile(path);
  });
}

export function seal(key: Buffer, message: object): string {
  const nonce = randomBytes(12);
  const cipher = createCipheriv(CIPHER, key, nonce);
  const body = Buffer.concat([cipher.update(JSON.stringify(message)), cipher.final()]);
  return Buffer.concat([nonce, cipher.getAuthTag(), body]).toString('base64');
}

export function unseal(key: Buffer, text: string): unknown {
  const bytes = Buffer.from(text, 'base64');
  const cipher = createDecipheriv(CIPHER, key, bytes.subarray(0, 12), {
    authTagLength: 16,
  }).setAuthTag(bytes.subarray(12, 28));
  return JSON.parse(Buffer.concat([cipher.update(bytes.subarray(28)), cipher.final()]).toString());
}
