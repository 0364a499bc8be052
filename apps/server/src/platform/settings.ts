import type { Device } from '@tunery/contracts';
import type { PoolConfig } from 'pg';

/** What the running server was started with. Inject it by this class. */
export abstract class Settings {
  abstract readonly home: string;
  /** The folders on this machine that are written to, by what they hold. */
  abstract readonly folders: Record<string, string>;
  /** What a helper process needs to open the artifact store. */
  abstract readonly artifacts: { url: string | undefined; fallback: string };
  /** Set for a replica that does nothing else. */
  abstract readonly only: 'serving' | undefined;
  /** True for a server that lasts only as long as the command that started it. */
  abstract readonly transient: boolean;
  /** Set when requests need a token: one that the server's own process may use. */
  abstract readonly localToken: string | undefined;
  /** Where ONNX models are served. */
  abstract readonly device: Device | undefined;
  /** Reaches the database; the server's own tables are in the schema `tunery`. */
  abstract readonly database: PoolConfig;
}
