import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

export const KEY = 's3cret+key';

export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** A JSON server on loopback. Routes are `METHOD /path` patterns; `:name` parts become arguments. */
export async function jsonServer({
  routes,
  isAuthorised,
  wrap = (result) => result,
  fault,
  maxBytes = Infinity,
}) {
  const server = createServer(async (request, response) => {
    const url = new URL(request.url, 'http://localhost');
    const body = await text(request);
    let [status, answer] = [200, undefined];
    try {
      if (!isAuthorised(request.headers)) throw new Refusal(401, 'The API key is invalid.');
      if (Buffer.byteLength(body) > maxBytes) throw new Refusal(400, 'The payload is too large.');
      const matches = Object.keys(routes).map((route) => [
        route,
        new RegExp(`^${route.replace(/:\w+/g, '([^/]+)')}$`).exec(
          `${request.method} ${url.pathname}`,
        ),
      ]);
      const [route, parts] = matches.find(([, match]) => match) ?? [];
      if (!route) throw new Refusal(404, `No route ${request.method} ${url.pathname}`);
      answer = wrap(routes[route](body ? JSON.parse(body) : url.searchParams, ...parts.slice(1)));
    } catch (error) {
      [status, answer] = [error.status ?? 500, fault(error.message)];
    }
    response
      .writeHead(status, { 'content-type': 'application/json' })
      .end(JSON.stringify(answer ?? {}));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => (server.closeAllConnections(), once(server.close(), 'close'));
  return { host: `${encodeURIComponent(KEY)}@127.0.0.1:${server.address().port}`, close };
}

const dot = (a, b) => a.reduce((sum, x, i) => sum + x * b[i], 0);

/** Rows by key, with named vectors of fixed sizes, searched by brute force. */
class Collection {
  readonly rows = new Map();
  sizes = {};
  cosine = false;

  put(key, fields, vectors) {
    for (const [name, size] of Object.entries(this.sizes)) {
      if (vectors[name]?.length !== size)
        throw new Refusal(400, `Vector "${name}" must have ${size} dimensions.`);
    }
    this.rows.set(key, { fields, vectors });
  }

  search(name, query, limit) {
    if (query.length !== this.sizes[name])
      throw new Refusal(400, `No vector "${name}" of that size.`);
    const score = ({ vectors: { [name]: v } }) =>
      dot(v, query) / (this.cosine ? Math.sqrt(dot(v, v)) : 1);
    return [...this.rows.values()]
      .sort((a, b) => score(b) - score(a))
      .slice(0, limit)
      .map(({ fields }) => fields);
  }
}

/** Collections by name or alias. */
export class Collections extends Map<string, Collection> {
  readonly aliases = new Map();

  add(name, settings) {
    if (this.has(name) || this.aliases.has(name)) throw new Refusal(409, `${name} already exists.`);
    this.set(name, Object.assign(new Collection(), settings));
  }

  open(name): Collection {
    const found = this.get(this.aliases.get(name) ?? name);
    if (!found) throw new Refusal(404, `${name} does not exist.`);
    return found;
  }
}
