import type { Random } from '../../../apps/server/src/testing/random.ts';

export const KEYS = ['a', 'b', 'loss', 'A', 'x.y', 'a b', 'é/ü', 'k-1:2'];
export const TEXTS = [
  '',
  'x',
  'X',
  'als',
  'alS',
  '10',
  '9',
  'É',
  'é',
  'a%b',
  'a_b',
  "it's",
  '😀',
  ' x',
];
export const NUMBERS = [0, 1, -1, 0.5, 2.25, 1e-7, 1e300];
export const NAMES = ['shop', 'Shop', 'shop 2', 'café', 'z', 'm_1', 'n', 'o'];

const ORDERED = ['=', '!=', '<', '<=', '>', '>='];
const PATTERNS = ['%', 'a%', '%S', '_', 'é', '%h_p%', 'a\\_b', '%x'];
const BROKEN = [
  'metrics.a',
  'metrics.a >',
  "metrics.a = 'x'",
  'params.a = 1',
  "params.a > 'x'",
  'metrics.a LIKE 1',
  "foo.a = 'x'",
  "nothing = 'x'",
  "tags.a = 'x' OR tags.b = 'x'",
  "(tags.a = 'x')",
  "tags.a IN ('x')",
  "tags.a = 'x",
  "tags.a == 'x'",
  "tags.a <> 'x'",
  "tags.a NOT LIKE 'x'",
  'metrics.a IS NULL',
  "tags.a = 'x'; DROP TABLE runs",
  'run_id IN ()',
  "status IN ('RUNNING')",
  "start_time = '1'",
  "tags.a-b = 'x'",
];

/** Filters and orders over the small vocabulary above, so that they often match. */
export class RandomFilters {
  constructor(
    private readonly random: Random,
    private readonly runs: () => string[],
  ) {}

  ofRuns(): string {
    const r = this.random;
    return this.join([
      () => `${r.pick(['metrics', 'metric'])}.${this.key()} ${r.pick(ORDERED)} ${this.number()}`,
      () => `metrics.${this.key()}${r.pick(ORDERED)}${r.pick(['0.5', '.5', '-1', '1E2', '1.'])}`,
      () =>
        `${r.pick(['params', 'param', 'parameter', 'parameters'])}.${this.key()} ${this.text(TEXTS)}`,
      () => `${r.pick(['tags', 'tag'])}.${this.key()} ${this.text(TEXTS)}`,
      () => `${r.pick(['tags', 'params'])}.${this.key()} ${r.pick(['IS NULL', 'is not null'])}`,
      () =>
        `${r.pick(['', 'attributes.', 'attr.', 'run.'])}status ${this.text(['FINISHED', 'RUNNING'])}`,
      () => `${r.pick(['run_name', 'attributes.`run name`', 'user_id'])} ${this.text(NAMES)}`,
      () =>
        `${r.pick(['start_time', 'attributes.created', 'end_time'])} ${r.pick(ORDERED)} ${r.int(100_000)}`,
      () => `run_id ${this.list(this.runs())}`,
      () => `attributes.run_id ${r.pick(['=', '!='])} '${r.pick(this.runs())}'`,
      () =>
        `${r.pick(['datasets', 'dataset'])}.${r.pick(['name', 'digest', 'context'])} ${r.chance(0.5) ? this.text(NAMES) : this.list(NAMES)}`,
    ]);
  }

  ofExperiments(): string {
    const r = this.random;
    return this.join([
      () => `${r.pick(['name', 'attribute.name'])} ${this.text(NAMES)}`,
      () =>
        `${r.pick(['creation_time', 'last_update_time'])} ${r.pick(ORDERED)} ${r.pick([1, 9e12])}`,
      () => `tags.${this.key()} ${r.pick([this.text(TEXTS), 'IS NULL', 'IS NOT NULL'])}`,
    ]);
  }

  ofModels(): string {
    return this.join(this.registry());
  }

  ofVersions(): string {
    const r = this.random;
    return this.join([
      ...this.registry(),
      () => `version_number ${r.pick(ORDERED)} ${r.pick([1, 2, "'2'"])}`,
      () => `run_id ${this.list(this.runs())}`,
      () => `source_path ${r.pick(["LIKE 's3%'", "!= 's3://b/m'", "ILIKE 'RUNS%'"])}`,
    ]);
  }

  ofLoggedModels(): string {
    const r = this.random;
    const text = (values: string[]) =>
      `${r.pick(['=', '!=', 'LIKE', 'ILIKE'])} '${r.pick(values).replace("'", '')}'`;
    return this.join(
      [
        () => `name ${r.chance(0.5) ? text(NAMES) : this.list(NAMES)}`,
        () => `source_run_id ${this.list(this.runs())}`,
        () => `status ${r.pick(['=', '!='])} '${r.pick(['READY', 'PENDING', 'nonsense'])}'`,
        () => `metrics.\`${r.pick(KEYS)}\` ${r.pick(ORDERED)} ${this.number()}`,
        () => `${r.pick(['params', 'tags'])}.\`${r.pick(KEYS)}\` ${text(TEXTS)}`,
        () => `creation_time ${r.pick(ORDERED)} 1`,
      ],
      0,
    );
  }

  runOrder(): string[] {
    const r = this.random;
    const keyed = () => `${r.pick(['metrics', 'metrics', 'params', 'tags'])}.${this.key()}`;
    return this.order([
      keyed(),
      keyed(),
      keyed(),
      'start_time',
      'attributes.end_time',
      'status',
      'user_id',
    ]);
  }

  order(fields: string[]): string[] {
    const r = this.random;
    if (r.chance(0.03)) return [r.pick(['nothing', 'name sideways', '', 'datasets.name'])];
    return r.distinct(fields, 2).map((field) => field + r.pick(['', ' ASC', ' DESC', ' desc']));
  }

  private registry(): (() => string)[] {
    return [
      () => `name ${this.text(NAMES)}`,
      () => `name ${this.list(NAMES)}`,
      () => `${this.random.pick(['tags', 'tag'])}.${this.key()} ${this.text(TEXTS)}`,
      () => "tag.`mlflow.prompt.is_prompt` != 'true'",
    ];
  }

  private join(makers: (() => string)[], brokenShare = 0.08): string {
    const r = this.random;
    if (r.chance(brokenShare)) return r.pick(BROKEN);
    return r.some(0, 2, () => r.pick(makers)()).join(r.pick([' AND ', ' and ', '\nAND  ']));
  }

  private number(): string {
    return String(this.random.pick(NUMBERS)).replace('+', '');
  }

  private key(): string {
    const key = this.random.pick(KEYS);
    const quote = this.random.pick(/^[\w.]+$/.test(key) ? ['', '', '`', '"'] : ['`', '"']);
    return quote + key + quote;
  }

  private text(values: string[]): string {
    const r = this.random;
    const operator = r.pick(['=', '=', '!=', 'LIKE', 'ILIKE', 'like']);
    const value = r.pick(/like/i.test(operator) ? PATTERNS : values);
    const quote = value.includes("'") || r.chance(0.2) ? '"' : "'";
    return `${operator} ${quote}${value}${quote}`;
  }

  private list(values: string[]): string {
    const r = this.random;
    return `${r.pick(['IN', 'NOT IN', 'in'])} (${r.some(1, 4, () => `'${r.pick(values)}'`).join(', ')})`;
  }
}
