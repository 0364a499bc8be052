import { fleetSuite } from '../support/fleet-suite.ts';

fleetSuite(async () => undefined, { pool_mode: 'session' });
