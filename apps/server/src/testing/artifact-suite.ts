import { createHash, randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { expect, test } from '@jest/globals';
import { MlflowClient } from '@tunery/client';
import type { ArtifactStore } from '../platform/storage/artifact-store.ts';
import { send } from './http.ts';

const API = '/api/2.0/mlflow-artifacts';
const ROOT = 'mlflow-artifacts:/';

async function digest(content: AsyncIterable<Uint8Array> | Uint8Array[]): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of content) hash.update(chunk);
  return hash.digest('hex');
}

/** What every store promises. `subject` gives the store, and a server that uses the same one. */
export function artifactSuite(subject: () => { url: string; store: ArtifactStore }): void {
  const client = () => new MlflowClient(subject().url, { retries: 0 });
  const read = async (path: string) => text(await client().downloadArtifact(ROOT, path));
  const post = async (route: string, fields: object) => {
    const answer = await send(subject().url, 'POST', `${API}/mpu/${route}`, {
      body: JSON.stringify(fields),
    });
    return { status: answer.status, ...JSON.parse(answer.text) };
  };

  test('files are listed one level at a time, and a name is not a prefix', async () => {
    const odd = "d/é &+=?'<x>.txt";
    for (const path of ['d/b', 'd/sub/c', 'd2/a', odd, 'd/007', 'd/true'])
      await client().uploadArtifact(ROOT, `list/${path}`, path);
    await client().uploadArtifact(ROOT, 'list/d/empty', '');
    const list = (path: string) => client().listArtifacts(`${ROOT}list`, path);
    expect((await list('d')).map(({ path, size }) => [path, size])).toEqual([
      ['d/007', 5],
      ['d/b', 3],
      ['d/empty', 0],
      ['d/sub', undefined],
      ['d/true', 6],
      [odd, Buffer.byteLength(odd)],
    ]);
    expect([await list('d/b'), await list('absent'), await list('d/b/c')]).toEqual([[], [], []]);
    expect([await read(`list/${odd}`), await read('list/d/empty')]).toEqual([odd, '']);
    await expect(read('list/d')).rejects.toThrow(/no artifact/);

    for (let i = 0; i < 2; i++)
      expect((await send(subject().url, 'DELETE', `${API}/artifacts/list/d`)).text).toBe('{}');
    expect((await list('')).map((entry) => entry.path)).toEqual(['d2']);
  });

  test('a body is stored untouched, and served as an attachment, whatever its type', async () => {
    const path = `${API}/artifacts/types/page.html`;
    await send(subject().url, 'PUT', path, {
      body: '{not json',
      headers: { 'content-type': 'application/json' },
    });
    expect(await send(subject().url, 'GET', path)).toMatchObject({
      text: '{not json',
      headers: {
        'content-disposition': expect.stringMatching(/^attachment/),
        'x-content-type-options': 'nosniff',
      },
    });
  });

  test('a range of a file is served', async () => {
    const path = `${API}/artifacts/ranges/digits`;
    await send(subject().url, 'PUT', path, { body: '0123456789' });
    const answers = [];
    for (const range of ['0-0', '2-4', '7-', '-2', '8-99', '10-', '0-1,4-5']) {
      const answer = await send(subject().url, 'GET', path, {
        headers: { range: `bytes=${range}` },
      });
      answers.push(answer.status === 206 ? answer.text : answer.status);
    }
    expect(answers).toEqual(['0', '234', '789', '89', '89', 416, 200]);
  });

  test.each([2 ** 24, 2 ** 25 + 5])('a file of %i bytes survives', async (size) => {
    const bytes = randomBytes(size);
    await client().uploadArtifact(ROOT, 'large', bytes);
    expect(await digest(await client().downloadArtifact(ROOT, 'large'))).toBe(
      await digest([bytes]),
    );
  });

  test('a write that breaks shows nothing of itself, then or later', async () => {
    const { store } = subject();
    await store.put('mlflow/atomic/f', Readable.from([Buffer.from('old')]));
    async function* breaking() {
      yield randomBytes(2 ** 24 + 1);
      expect(await read('atomic/f')).toBe('old');
      throw new Error('cut');
    }
    await expect(store.put('mlflow/atomic/f', breaking())).rejects.toThrow('cut');
    expect(await store.list('mlflow/atomic')).toEqual([{ name: 'f', size: 3 }]);
    expect(await store.sweep(new Date(Date.now() + 60_000))).toBe(0);
  });

  test('parts sent in any order become a file on completion, which may be repeated', async () => {
    const chunks = [randomBytes(5 * 2 ** 20), randomBytes(10)];
    const { upload_id, credentials } = await post('create/parts', {
      path: '/local/big.bin',
      num_parts: 2,
    });
    const parts = [];
    for (const i of [1, 0]) {
      const answer = await fetch(credentials[i].url, { method: 'PUT', body: chunks[i] });
      parts[i] = { part_number: i + 1, etag: answer.headers.get('etag') };
    }
    const upload = { path: 'big.bin', upload_id };
    const forged = [parts[0], { part_number: 2, etag: 'f'.repeat(32) }];
    expect((await post('complete/parts', { ...upload, parts: forged })).status).toBe(400);
    expect(await subject().store.size('mlflow/parts/big.bin')).toBeUndefined();
    for (let i = 0; i < 2; i++)
      expect((await post('complete/parts', { ...upload, parts })).status).toBe(200);
    expect(await digest(await client().downloadArtifact(ROOT, 'parts/big.bin'))).toBe(
      await digest(chunks),
    );
  });

  test('an upload is discarded when aborted, or when swept', async () => {
    const { upload_id } = await post('create/left', { path: 'aborted' });
    await post('create/left', { path: 'forgotten' });
    for (let i = 0; i < 2; i++)
      expect((await post('abort/left', { path: 'aborted', upload_id })).status).toBe(200);
    expect(await subject().store.sweep(new Date(0))).toBe(0);
    expect(await subject().store.sweep(new Date(Date.now() + 60_000))).toBe(1);
  });

  test.each([
    '../datasets/kept',
    'a/../../datasets/kept',
    '%2e%2e/datasets/kept',
    '%252e%252e%252fdatasets/kept',
    '..%5cdatasets',
    '%2Fdatasets/kept',
    'a%2500',
    'a%23b',
    'x%25step%2517%252f..%252f..%252fdatasets',
    'x%25step%2517%255c..%255cdatasets',
    '%255cx%25step%2517',
    'x%25step%17',
    'n'.repeat(256),
  ])('the path %s is refused', async (path) => {
    const { url, store } = subject();
    await store.put('datasets/kept', Readable.from([Buffer.from('kept')]));
    const statuses = [
      (await send(url, 'GET', `${API}/artifacts?path=${path}`)).status,
      (await post(`create/${path}`, { path: 'f' })).status,
    ];
    for (const method of ['GET', 'PUT', 'DELETE'])
      statuses.push((await send(url, method, `${API}/artifacts/${path}`)).status);
    expect(statuses).toEqual(Array(5).fill(400));
    expect(await text((await store.get('datasets/kept')).stream)).toBe('kept');
  });

  test('the root cannot be deleted', async () => {
    for (const path of ['', '.', './/'])
      expect((await send(subject().url, 'DELETE', `${API}/artifacts/${path}`)).status).toBe(400);
  });
}
