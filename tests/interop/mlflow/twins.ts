/** Sends each request to Tunery and to MLflow, and reduces both answers to what must agree. */

export interface Request {
  method: string;
  /** Under /api/2.0/mlflow/. Here and in `fields`, `<run3>` stands for each server's own id. */
  route: string;
  fields: Record<string, unknown>;
}

type Answer = { status: number; body: Record<string, unknown> };

const NEW_IDS: Record<string, [kind: string, field: RegExp]> = {
  'experiments/create': ['experiment', /"experiment_id":"(.+?)"/],
  'runs/create': ['run', /"run_id":"(.+?)"/],
  'logged-models': ['model', /"model_id":"(.+?)"/],
};
const CLOCK = /^(creation_time|last_update_time|(creation|last_updated)_timestamp(_ms)?)$/;
const UNORDERED = /^(tags|params|aliases|latest_versions|dataset_inputs|model_(in|out)puts|files)$/;

/** Members in which Tunery tells more than MLflow does. */
function isExtra(route: string, member: string, owner: object): boolean {
  if (member === 'aliases') return route === 'model-versions/search';
  if (member === 'model_inputs') return route === 'runs/search';
  if (member === 'value') return 'key' in owner && owner.key === 'mlflow.modelVersions';
  return member === 'outputs' && route === 'runs/create';
}

class Side {
  readonly ids = new Map([['<experiment0>', '0']]);

  constructor(private readonly url: string) {}

  /** Follows page tokens, and returns the pages. */
  async pages(request: Request): Promise<Answer[]> {
    const answer = await this.send(request);
    const token = answer.body.next_page_token;
    if (!token) return [answer];
    return [
      answer,
      ...(await this.pages({ ...request, fields: { ...request.fields, page_token: token } })),
    ];
  }

  private async send({ method, route, fields }: Request): Promise<Answer> {
    const fill = (text: string) =>
      text.replace(/<\w+\d>/g, (symbol) => this.ids.get(symbol) ?? symbol);
    const json = fill(JSON.stringify(fields));
    const query = Object.entries(JSON.parse(json)).flatMap(([name, value]) =>
      [value].flat().map((each) => [name, String(each)]),
    );
    const url = `${this.url}/api/2.0/mlflow/${fill(route)}`;
    const answer = await (method === 'GET'
      ? fetch(`${url}?${new URLSearchParams(query)}`)
      : fetch(url, { method, body: json, headers: { 'content-type': 'application/json' } }));
    const text = await answer.text();
    const exact = text.replace(/("step":\s*)(-?\d{16,})/g, '$1"$2"');
    return { status: answer.status, body: text.startsWith('{') ? JSON.parse(exact) : {} };
  }

  reduce({ status, body }: Answer, route: string): unknown {
    if (status !== 200) return { status, code: body.error_code };
    const symbols = new Map([...this.ids].map(([symbol, id]) => [id, symbol]));
    const walk = (value: unknown, name: string): unknown => {
      if (CLOCK.test(name) || name === 'next_page_token') return typeof value;
      if (typeof value === 'string') {
        if (name === 'experiment_id') return symbols.get(value);
        // Tags that hold JSON differ in its spacing.
        const plain = value.startsWith('[{') ? JSON.stringify(walk(JSON.parse(value), '')) : value;
        return plain
          .replace(/(?<=^mlflow-artifacts:\/)\d+|(m-)?[0-9a-f]{32}/g, (id) => symbols.get(id) ?? id)
          .replace(/^[a-z]+-[a-z]+-\d+$/, '<random name>');
      }
      if (Array.isArray(value)) {
        const items = value.map((item) => walk(item, ''));
        const unordered =
          UNORDERED.test(name) ||
          (name === 'metrics' && !route.startsWith('metrics/')) ||
          route.endsWith('get-latest-versions');
        return unordered
          ? items.sort((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1))
          : items;
      }
      if (typeof value !== 'object' || value === null) return value;
      const members = Object.entries(value)
        .filter(([key]) => !isExtra(route, key, value))
        .sort(([a], [b]) => (a < b ? -1 : 1));
      return Object.fromEntries(members.map(([key, member]) => [key, walk(member, key)]));
    };
    return walk(body, '');
  }
}

export class Twins {
  private readonly sides: Side[];

  constructor(tunery: string, mlflow: string) {
    this.sides = [new Side(tunery), new Side(mlflow)];
  }

  /** The symbols of the experiments, runs or logged models that both servers have created. */
  known(kind: string): string[] {
    return [...this.sides[0]!.ids.keys()].filter((symbol) => symbol.startsWith(`<${kind}`));
  }

  async send(request: Request) {
    const answers = await Promise.all(this.sides.map((side) => side.pages(request)));
    const created = request.method === 'POST' ? NEW_IDS[request.route] : undefined;
    if (created && answers.every(([first]) => first!.status === 200)) {
      const [kind, field] = created;
      const symbol = `<${kind}${this.known(kind).length}>`;
      this.sides.forEach((side, i) =>
        side.ids.set(symbol, field.exec(JSON.stringify(answers[i]))![1]!),
      );
    }
    const [ours, theirs] = this.sides.map((side, i) =>
      answers[i]!.map((page) => side.reduce(page, request.route)),
    );
    return { ours: ours!, theirs: theirs! };
  }
}
