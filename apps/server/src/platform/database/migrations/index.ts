import type { MigrationInterface } from 'typeorm';
import { Access1797631440000 } from './access.ts';
import { Catalogs1797751000000 } from './catalogs.ts';
import { Deployment1797631380000 } from './deployment.ts';
import { Digests1797631700000 } from './digests.ts';
import { Fleet1797631560000 } from './fleet.ts';
import { InputOrder1797750000000 } from './input-order.ts';
import { Live1797752000000 } from './live.ts';
import { Origins1797631590000 } from './origins.ts';
import { Registry1797631260000 } from './registry.ts';
import { Studies1797631320000 } from './studies.ts';
import { Tracking1797631200000 } from './tracking.ts';

/** TypeORM orders these by the time that ends each name. A released migration never changes. */
export const MIGRATIONS: (new () => MigrationInterface)[] = [
  Tracking1797631200000,
  Registry1797631260000,
  Studies1797631320000,
  Deployment1797631380000,
  Access1797631440000,
  Fleet1797631560000,
  Origins1797631590000,
  Digests1797631700000,
  InputOrder1797750000000,
  Catalogs1797751000000,
  Live1797752000000,
];
