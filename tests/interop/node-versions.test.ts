// The later versions of Node, from npm's builds of them.
import { execFileSync } from 'node:child_process';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { generateShop } from '@tunery/datasets';
import { Sandbox } from '../support/cli.ts';

const MAJORS = [22, 24];
const box = new Sandbox();
beforeAll(async () => {
  const builds = MAJORS.map(
    (major) => `node${major}@npm:node-${process.platform}-${process.arch}@${major}`,
  );
  execFileSync('npm', ['install', '--prefix', box.folder, '--no-bin-links', ...builds]);
  await generateShop({ seed: 1 }).save(box.path('shop.csv'));
});
afterAll(() => box.close());

test.each(MAJORS)(
  'Node %i tunes, deploys and serves, and shares the lock on a home with this one',
  async (major) => {
    const node = box.path(`node_modules/node${major}/bin/node`);
    // The sandbox names this Node first, which `shift` drops.
    const later = new Sandbox({ TUNERY_HOME: box.home }, [
      'sh',
      '-c',
      `shift; exec ${node} "$@"`,
      '-',
    ]);
    try {
      const { url } = await later.serve();
      expect((await box.run('serve --port 0')).stderr).toContain(`already served at ${url}`);
      const name = `shop${major}`;
      await later.json(
        `hooks add ${name} --model ${name} --alias champion --export lancedb/${name}`,
      );
      await later.json(
        `tune ${box.path('shop.csv')} --algorithm als --trials 2 --register ${name}`,
      );
      expect((await later.json(`models alias ${name} champion 1`)).deliveries).toMatchObject([
        { state: 'delivered' },
      ]);
      expect((await later.json(`recommend models:/${name}@champion --user C1`)).items).toHaveLength(
        10,
      );
    } finally {
      await later.close();
    }
  },
);
