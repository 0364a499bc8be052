import { type AttributeType, codeOf, InputError, log, messageOf } from '@tunery/contracts';

/** A catalog's attribute, under a name that every store takes. */
export interface Field {
  name: string;
  type: AttributeType;
}
export type FieldValue = string | number | boolean | string[];

export interface VectorRow {
  /** The row's place in its table, for stores that want numeric keys. */
  key: number;
  id: string;
  label: string;
  /** Says which model the row is from. */
  model: string;
  /** By field, without the empty ones. */
  attributes?: Record<string, FieldValue>;
  vector: Float32Array;
  semantic?: Float32Array;
}

export interface Layout {
  dimensions: number;
  /** Of a second, named vector on each row. */
  semanticDimensions?: number;
  fields?: Field[];
}

/** A table that readers use, and the staged one that is to take its place. */
export interface Switch {
  live: string;
  staged: string;
}

/** What readers find under a live name. */
export interface Holder {
  /** Whether Tunery made it, in any release. */
  ours: boolean;
  /** Where the name is an alias: the table that it leads to. */
  table?: string;
}

/** What is about to be written, as far as a store may object to it. */
export interface Proposal {
  dimensions: number;
  normalized: boolean;
  ids(side: 'items' | 'users'): Iterable<string>;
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
  /** The most numbers to write at once, where a request's size is limited. */
  readonly batchValues?: number;
  /** Throws if the store could not take the export. Nothing has been written yet. */
  check?(proposal: Proposal): Promise<void>;
  holder(live: string): Promise<Holder | undefined>;
  create(staged: string, layout: Layout, live: string): Promise<void>;
  /** Safe to repeat with the same rows. */
  write(staged: string, rows: VectorRow[]): Promise<void>;
  count(staged: string): Promise<number>;
  /**
   * Shows each staged table whole under its live name, whoever holds that; all at once, where the
   * store can. What users have put on a table of ours stays.
   */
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

/** The generation in the name of a table that was staged for `live`. */
export function generationOf(table: string, live: string): string | undefined {
  const [, name, generation] = /^(.+)__([0-9a-z]{13})$/.exec(table) ?? [];
  return name === live ? generation : undefined;
}

/** For stores with aliases. Ours leads to a table that we staged, and is no table itself. */
export function aliasHolder(
  live: string,
  table: string | undefined,
  tables: string[],
): Holder | undefined {
  if (table) return { ours: generationOf(table, live) !== undefined, table };
  return tables.includes(live) ? { ours: false } : undefined;
}

/**
 * The aliases that must lead to the staged table: the live name, and those that users gave the
 * earlier export, whose table is about to go.
 */
export function aliasesToMove(live: string, aliases: [alias: string, table: string][]): string[] {
  const shown = aliases.find(([alias]) => alias === live)?.[1];
  if (!shown || !generationOf(shown, live)) return [live];
  return aliases.filter(([, table]) => table === shown).map(([alias]) => alias);
}

/** A setting may not suit the new vectors, such as a quantizer made for another size. */
export const warnNotKept =
  (what: string) =>
  (error: unknown): void =>
    log('warn', `The export could not keep ${what}.`, { cause: messageOf(error) });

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
  attributes,
}: VectorRow): Record<string, FieldValue> => ({ id, label, model, ...attributes });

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
