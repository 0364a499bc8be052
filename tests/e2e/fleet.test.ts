import { expect, test } from '@jest/globals';
import { fleetSuite } from '../support/fleet-suite.ts';

const cluster = fleetSuite(async () => undefined);

test('the database role that those workers used reaches only the queue', async () => {
  for (const sql of ['SELECT * FROM tunery.tokens', 'CREATE TABLE tunery_queue.extra ()'])
    await expect(cluster().sql(sql, 'tunery_worker')).rejects.toThrow(/permission denied/);
});
