import type { Device } from '@tunery/contracts';
import type { PoolConfig } from 'pg';

/** What the running server was started with. Inject it by this class. */
export abstract class Settings {
  abstract readonly home: string;
  /** True for a server that lasts only as long as the command that started it. */
  abstract readonly transient: boolean;
  /** Set when requests need a token: one that the server's own process may use. */
  abstract readonly localToken: string | undefined;
  /** Where ONNX models are served. */
  abstract readonly device: Device | undefined;
  /** Reaches the database; the server's own tables are in the schema `tunery`. */
  abstract readonly database: PoolConfig;
}
