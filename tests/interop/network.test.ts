// A server and two workers, each in a network namespace of this test's own, on a Redis queue.
import { execFileSync, spawn } from 'node:child_process';
import { readlinkSync } from 'node:fs';
import { afterAll, expect, test } from '@jest/globals';
import { Sandbox, until } from '../support/cli.ts';
import { dataFile } from '../support/data.ts';

const started = [];
const boxes: Sandbox[] = [];
afterAll(async () => {
  await Promise.all(boxes.map((box) => box.close()));
  for (const child of started) child.kill('SIGKILL');
});

async function newHost() {
  const holder = spawn('unshare', ['--net', 'sleep', '600']);
  started.push(holder);
  await until(
    () => readlinkSync(`/proc/${holder.pid}/ns/net`) !== readlinkSync('/proc/self/ns/net'),
  );
  const enter = ['nsenter', `--target=${holder.pid}`, '--net'];
  const ip = (line) => execFileSync(enter[0], [...enter.slice(1), 'ip', ...line.split(' ')]);
  ip('link set lo up');
  const sandbox = (env = {}) => boxes[boxes.push(new Sandbox(env, enter)) - 1];
  return { pid: holder.pid, enter, ip, sandbox };
}

test('a study runs across hosts that share no folder, through a partition that heals', async () => {
  const hub = await newHost();
  const redis = ['redis-server', '--protected-mode', 'no', '--save', '', '--bind', '0.0.0.0'];
  started.push(spawn(hub.enter[0], [...hub.enter.slice(1), ...redis], { stdio: 'ignore' }));
  const box = hub.sandbox({ TUNERY_QUEUE_URL: 'redis://127.0.0.1:6379' });
  await box.serve('--host 0.0.0.0 --port 5000 --workers 0');
  const { token } = await box.json('tokens create fleet --role worker');

  const workers = [];
  for (const n of [1, 2]) {
    const host = await newHost();
    hub.ip(`link add name link${n} type veth peer name uplink netns ${host.pid}`);
    for (const line of [`addr add 10.99.${n}.1/24 dev link${n}`, `link set link${n} up`])
      hub.ip(line);
    for (const line of [`addr add 10.99.${n}.2/24 dev uplink`, 'link set uplink up']) host.ip(line);
    const env = {
      TUNERY_TOKEN: token,
      TUNERY_URL: `http://10.99.${n}.1:5000`,
      TUNERY_QUEUE_URL: `redis://10.99.${n}.1:6379`,
    };
    workers.push(host.sandbox(env).start('worker --threads 1').child);
  }

  const tuning = box.start(
    'tune --algorithm als --trials 100000 --parallelism 2 --study far',
    dataFile('ml-100k/u.data'),
  );
  await until(() => tuning.output.stderr.includes('Study far'));
  const trialsOf = async (worker, state) =>
    (await box.json('studies show far')).trials.filter(
      (trial) =>
        trial.worker?.endsWith(`:${worker.pid}`) &&
        (trial.state === 'running') === (state === 'running'),
    );
  const held = await until(async () => {
    if ((await trialsOf(workers[0], 'finished')).length === 0) return undefined;
    hub.ip('link set link1 down');
    const [trial] = await trialsOf(workers[0], 'running');
    return trial ?? void hub.ip('link set link1 up');
  });

  await until(async () =>
    (await trialsOf(workers[1], 'finished')).some(({ number }) => number === held.number),
  );
  const before = (await trialsOf(workers[0], 'finished')).length;
  hub.ip('link set link1 up');
  await until(async () => (await trialsOf(workers[0], 'finished')).length > before);

  tuning.child.kill('SIGINT');
  await tuning.done;
  const total = (await box.json('studies show far')).trials.length + 2;
  const { trials, model } = await box.json(`studies resume far --trials ${total}`);
  expect([trials.complete + trials.pruned, trials.failed, model.version]).toEqual([total, 0, '1']);
}, 400_000);
