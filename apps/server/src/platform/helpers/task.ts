/**
 * Work for a helper process. It must be its module's default export, and that module should import
 * neither Nest nor TypeORM, which the helper would have to load.
 */
export interface Task<Input, Output> {
  module: string;
  run(input: Input, signal: AbortSignal): Promise<Output>;
}

/** The built file of a module. Tests run the server from its source, which a helper cannot. */
export const builtFile = (url: string): string =>
  url.replace(/^(.*)\/src\/(.*)\.ts$/, '$1/dist/$2.js');

/** `url` is the module's own `import.meta.url`. */
export function defineTask<Input, Output>(
  url: string,
  run: Task<Input, Output>['run'],
): Task<Input, Output> {
  return { module: builtFile(url), run };
}

export type Order = { module: string; input: unknown; folder: string; maxBytes: number } | 'abort';
export type Outcome = { bytes: number } & (
  | { output: unknown }
  | { error: { code: unknown; message: string } }
);

/** What the watchdog writes to file descriptor 4 before it kills its process. */
export const OVER_MEMORY = 'memory';
