import { codeOf, InputError } from '@tunery/contracts';

export interface VectorRow {
  /** The row's place in its table, for stores that want numeric keys. */
  key: number;
  id: string;
  label: string;
  /** Says which model the row is from. */
  model: string;
  vector: Float32Array;
  semantic?: Float32Array;
}

export interface Layout {
  dimensions: number;
  /** Of a second, named vector on each row. */
  semanticDimensions?: number;
}

/** A table that readers use, and the staged one that is to take its place. */
export interface Switch {
  live: string;
  staged: string;
}

/** A vector store. Tables are filled under names that no reader uses, then switched in. */
export interface VectorSink {
  /** The item table that the target names. */
  readonly name: string;
  /** It ranks by cosine alone, so vectors must be prepared for that. */
  readonly cosineOnly?: boolean;
  /** It holds one vector a row. */
  readonly singleVector?: boolean;
  /** The most rows to write at once. */
  readonly batchSize: number;
  create(staged: string, layout: Layout, live: string): Promise<void>;
  /** Safe to repeat with the same rows. */
  write(staged: string, rows: VectorRow[]): Promise<void>;
  count(staged: string): Promise<number>;
  /** Shows each staged table whole under its live name; all at once, where the store can. */
  publish(switches: Switch[]): Promise<void>;
  /** Tables that exist, including those of earlier exports. */
  list(): Promise<string[]>;
  drop(table: string): Promise<void>;
  close(): Promise<void>;
}

export interface Address {
  secure: boolean;
  host: string;
  port: number;
  /** `http(s)://host:port`. */
  origin: string;
  /** A password or an API key; the URL's user name too if it has both. */
  user: string | undefined;
  key: string | undefined;
  name: string;
  options: URLSearchParams;
}

export function checkName(name: string): string {
  if (/^[a-z]\w{0,39}$/i.test(name)) return name;
  throw new InputError(
    `Cannot name a table "${name}". Use a letter, then up to 39 letters, digits and _.`,
  );
}

/** Reads `scheme[+https]://[KEY@]host[:port]/NAME`. */
export function parseAddress(target: string, usualPort: number): Address {
  if (!URL.canParse(target))
    throw new InputError(
      'Write the target as STORE://KEY@host:port/NAME, with its key percent-encoded.',
    );
  const url = new URL(target);
  const secure = url.protocol.endsWith('+https:');
  const port = Number(url.port) || (secure ? 443 : usualPort);
  const [first, second] = [url.username, url.password].map(
    (part) => decodeURIComponent(part) || undefined,
  );
  return {
    secure,
    host: url.hostname,
    port,
    origin: `${secure ? 'https' : 'http'}://${url.hostname}:${port}`,
    user: second && first,
    key: second ?? first,
    name: checkName(url.pathname.slice(1)),
    options: url.searchParams,
  };
}

/** A store's official client is large, so it is installed only by those who use that store. */
export function client<T>(name: string, loading: Promise<T>): Promise<T> {
  return loading.catch((error: unknown) => {
    if (codeOf(error) !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new InputError(`This store needs its client: run \`npm install ${name}\`.`);
  });
}

export const fieldsOf = ({
  id,
  label,
  model,
}: VectorRow): Record<'id' | 'label' | 'model', string> => ({ id, label, model });

/** The row's vectors by name, as plain lists. */
export function vectorsOf({ vector, semantic }: VectorRow): {
  vector: number[];
  semantic?: number[];
} {
  return { vector: Array.from(vector), ...(semantic && { semantic: Array.from(semantic) }) };
}

export function sizesOf({
  dimensions,
  semanticDimensions,
}: Layout): [name: string, size: number][] {
  return semanticDimensions
    ? [
        ['vector', dimensions],
        ['semantic', semanticDimensions],
      ]
    : [['vector', dimensions]];
}
