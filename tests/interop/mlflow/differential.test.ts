import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { Random } from '../../../apps/server/src/testing/random.ts';
import { startTestServer, type TestServer } from '../../../apps/server/src/testing/server.ts';
import { type Service, startMlflow } from '../../support/services.ts';
import { draw, requestMakers } from './random-requests.ts';
import { Twins } from './twins.ts';

const SEED = Number(process.env.TUNERY_TEST_SEED ?? 1);

type Refusal = { status?: number; code?: string };

let tunery: TestServer;
let mlflow: Service;

beforeAll(async () => {
  tunery = await startTestServer();
  mlflow = await startMlflow(tunery.database);
});

afterAll(async () => {
  await mlflow?.close();
  await tunery?.close();
});

/** The differences in refusals that docs/mlflow.md lists; `twins.ts` has those in answers. */
function isDeliberate(route: string, ours: Refusal, theirs: Refusal): boolean {
  if (theirs.status === 500) return ours.status === 400;
  const clash = route === 'experiments/update' && theirs.code === 'BAD_REQUEST';
  return clash && ours.code === 'RESOURCE_ALREADY_EXISTS';
}

test(`random requests get the answers that MLflow gives (seed ${SEED})`, async () => {
  const random = new Random(SEED);
  const twins = new Twins(tunery.url, mlflow.url);
  const { tracking, registry, search } = requestMakers(random, twins);
  const phases = [
    { count: 400, makers: tracking },
    { count: 450, makers: [...tracking, ...registry, ...registry] },
    { count: 300, makers: search },
  ];
  const differences = [];
  const seen = { refusals: 0, matches: 0, laterPages: 0 };
  for (const { count, makers } of phases) {
    for (let i = 0; i < count; i++) {
      const request = draw(random, makers);
      const { ours, theirs } = await twins.send(request);
      const [first, expected] = [ours[0], theirs[0]] as [Refusal, Refusal];
      if (expected.status) seen.refusals++;
      else if (makers === search && Object.keys(expected).length > 0) seen.matches++;
      seen.laterPages += theirs.length - 1;
      if (
        JSON.stringify(ours) !== JSON.stringify(theirs) &&
        !isDeliberate(request.route, first, expected)
      ) {
        differences.push({ request, ours, theirs });
      }
    }
  }
  expect(differences.slice(0, 3)).toEqual([]);
  // Agreement would mean little if everything were refused, or nothing found.
  expect(seen.refusals).toBeGreaterThan(100);
  expect(seen.refusals).toBeLessThan(500);
  expect(seen.matches).toBeGreaterThan(100);
  expect(seen.laterPages).toBeGreaterThan(30);
});
