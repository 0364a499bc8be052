import { execFile } from 'node:child_process';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { Sandbox, TUNERY } from '../support/cli.ts';

test.each([
  ['retail.sh', /Granola +Everyday Oats[^]*offer[^]*Rolled up 4 weeks/],
  ['playlists.mjs', /Between the genres: fusion-1, fusion-2, fusion-3\n/],
  ['tuning.mjs', /With tortillas: Organic Salsa/],
  ['deployment-hook.sh', /(lists .* delivered[^]*){2}/],
])('%s runs as it stands', async (name, expected) => {
  const box = new Sandbox();
  const script = fileURLToPath(new URL(`../../examples/${name}`, import.meta.url));
  const PATH = [dirname(TUNERY), dirname(process.execPath), process.env.PATH].join(':');
  try {
    const { stdout, stderr } = await promisify(execFile)(
      name.endsWith('.sh') ? script : process.execPath,
      name.endsWith('.sh') ? [] : [script],
      {
        cwd: box.folder,
        env: { PATH, HOME: box.folder },
      },
    );
    expect(stdout + stderr).toMatch(expected);
  } finally {
    await box.close();
  }
});

test('rollout.mjs plays shoppers against the demo until its model wins', async () => {
  const box = new Sandbox();
  try {
    const { url } = await box.serve();
    await box.json('demo --trials 8');
    const script = fileURLToPath(new URL('../../examples/rollout.mjs', import.meta.url));
    const { stdout } = await promisify(execFile)(process.execPath, [script], {
      env: { TUNERY_URL: url },
    });
    expect(stdout).toMatch(/Version 1 is better .* so it now holds demo@shopfront\.\n$/);
  } finally {
    await box.close();
  }
});
