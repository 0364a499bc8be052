import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startServer } from '@tunery/server';

/** The document that a real server gives, less the release's number. @returns {Promise<object>} */
export async function httpSurface() {
  const home = mkdtempSync(join(tmpdir(), 'tunery-surface-'));
  const server = await startServer({ home, port: 0 });
  try {
    const document = await (await fetch(`${server.url}/api/v1/openapi.json`)).json();
    return { ...document, info: { ...document.info, version: 'any' } };
  } finally {
    await server.close();
    rmSync(home, { recursive: true });
  }
}
