import { GENERATORS } from '@tunery/datasets';
import fc from 'fast-check';
import { parseRecipe, RecipeError } from './parse.ts';
import { runRecipe } from './run.ts';

const csv = (...lines: string[]) => Buffer.from(`${lines.join('\n')}\n`);
const people = csv(
  'id,team,age,knows,trust,code',
  '1,red,30,"2,3","0.5,2",007',
  '2,blue,,3,"1,1",8',
  '3,red,10,,,9',
);
const run = async (recipe: string, input = people, options = {}) => {
  const { outputs } = await runRecipe(recipe, input, options);
  return Object.values(outputs).at(-1).toArray();
};

test('a table keeps codes as text, and types the rest', async () => {
  const input = csv(
    'sku;zip;price;day;note',
    '1;0150;1.234,5;13.01.2024;7',
    '2;2000;2;14.01.2024;x7',
    '3;1;3;;8',
  );
  expect((await run('filter_rows(ds, {"where": "true"}) -> (out)', input))[0]).toEqual({
    sku: '1',
    zip: '0150',
    price: 1234.5,
    day: '2024-01-13',
    note: '7',
  });
});

test('one stray word leaves a column of numbers as text, with a note', async () => {
  const { notes } = await runRecipe(
    'aggregate(ds, {"by": "n"}) -> (x)',
    csv('n,m', '1,1', '2,1', 'about 3,1'),
  );
  expect(notes).toEqual(['"n" was read as text, since "about 3" is not a number.']);
});

test('links match numbers with numeric strings, and carry attributes', async () => {
  const links = await run(`split_string(ds.knows) -> (ds.knows)
    split_string(ds.trust) -> (ds.trust)
    link_rows(ds.id, ds.knows, ds.team, {"weight_column": "trust", "weight_factor": 2}) -> (links)`);
  expect(links).toEqual([
    { source: 0, target: 1, source_id: 1, target_id: 2, weight: 1, team: 'red' },
    { source: 0, target: 2, source_id: 1, target_id: 3, weight: 4, team: 'red' },
    { source: 1, target: 2, source_id: 2, target_id: 3, weight: null, team: 'blue' },
  ]);
});

test.each([
  [
    true,
    [
      [2, [10]],
      [1, [10]],
      [0, []],
    ],
  ],
  [
    false,
    [
      [2, [10]],
      [2, [10, 30]],
      [2, [30]],
    ],
  ],
])('neighbours, directed: %s', async (directed, expected) => {
  const found = await run(`split_string(ds.knows) -> (ds.knows)
    link_rows(ds.id, ds.knows) -> (links)
    aggregate_neighbours(ds, links, {"directed": ${directed}, "presort": {"columns": "age"},
      "aggregations": {"age": {"n": {"func": "n"}, "ages": {"func": "list"}}}}) -> (out)`);
  expect(found.map(({ n, ages }) => [n, ages])).toEqual(expected);
});

test('list items count repeats, unless rows are to be unique', async () => {
  const input = [{ tags: ['b', 'a', 'b'] }, { tags: ['a'] }, { tags: [] }];
  const split = (more: string) =>
    run(`aggregate_list_items(ds, {"split_column": "tags"${more}}) -> (out)`, input);
  expect(await split('')).toEqual([
    { tags: 'b', count: 2, rows: [0, 0] },
    { tags: 'a', count: 2, rows: [0, 1] },
  ]);
  expect((await split(', "unique_rows": true, "rows_as_str": true'))[0]).toEqual({
    tags: 'b',
    count: 1,
    rows: ['0'],
  });
});

test('a join keeps unmatched rows as asked', async () => {
  const tables = {
    towns: [
      { who: '1', team: 'x' },
      { who: '4', team: 'y' },
    ],
  };
  const join = async (how: string) =>
    (
      await run(
        `join(ds, towns, {"on": "id", "right_on": "who", "how": "${how}"}) -> (out)`,
        people,
        { tables },
      )
    )
      .map((row) => `${row.id}${row.team_right ?? ''}`)
      .join();
  expect([
    await join('left'),
    await join('inner'),
    await join('right'),
    await join('outer'),
  ]).toEqual(['1x,2,3', '1x', '1x,4y', '1x,2,3,4y']);
});

test('rules are those of the textbook, as a table and as a graph', async () => {
  const input = '125 24 23 124 13 23 13 1235 123'
    .split(' ')
    .flatMap((basket, order) =>
      [...basket].map((item) => ({ order, item, name: `n${item}`, spend: 1 })),
    );
  const mine = async (more: string) => {
    const recipe = `association_rules(ds, {"item_id": "item", "session_id": "order", "item_label": "name", "min_support": 4, "min_confidence": 50, "min_lift": 2,
      "item_aggregations": {"spend": {"sold": {"func": "sum"}}}, "rule_aggregations": {"spend": {"sold": {"func": "sum"}}}${more}}) -> (rules, nodes, links)`;
    const { rules, nodes, links } = (await runRecipe(recipe, input)).outputs;
    return {
      rules: await rules.toArray(),
      nodes: await nodes.toArray(),
      links: (await links.toArray()).map(({ source, target }) => `${source}>${target}`),
    };
  };
  const { rules, nodes, links } = await mine('');
  expect(rules).toMatchObject([
    {
      antecedent: ['1', '2'],
      consequent: '5',
      antecedent_labels: ['n1', 'n2'],
      confidence: 50,
      lift: 2.25,
      sold: 6,
    },
  ]);
  expect(nodes.map(({ kind, label, sold }) => [kind, label, sold])).toEqual([
    ['item', 'n1', 6],
    ['item', 'n2', 7],
    ['item', 'n5', 2],
    ['rule', '1, 2 → 5', null],
  ]);
  expect(links).toEqual(['0>3', '1>3', '3>2']);
  expect((await mine(', "link_rules": false')).links).toEqual(['0>2', '1>2']);
});

test('embeddings part the genres of the generated playlists', async () => {
  const recipe = `aggregate(ds, {"by": "playlist_id", "aggregations": {"track": {"tracks": {"func": "list"}}}}) -> (lists)
    aggregate(ds, {"by": "track"}) -> (tracks)
    embed_items(tracks.track, lists.tracks, {"size": 8, "sample": 0}) -> (tracks.vector)
    embed_sessions(lists.tracks, {"size": 8, "sample": 0}) -> (lists.vector)`;
  const { outputs } = await runRecipe(recipe, [...GENERATORS.playlists.rows(0, 400)], {
    threads: 1,
  });
  const tracks = await outputs.tracks.toArray();
  const dot = (a, b) => a.vector.reduce((sum, x, at) => sum + x * b.vector[at], 0);
  const pure = tracks.filter(({ track }) => !track.startsWith('fusion'));
  for (const own of pure) {
    const [nearest] = pure
      .filter((other) => other !== own)
      .sort((a, b) => dot(own, b) / dot(b, b) ** 0.5 - dot(own, a) / dot(a, a) ** 0.5);
    expect(nearest.track[0]).toBe(own.track[0]);
  }
  const [list] = await outputs.lists.toArray(1);
  const firsts = list.tracks.map((name) => tracks.find(({ track }) => track === name).vector[0]);
  expect(list.vector[0]).toBeCloseTo(firsts.reduce((a, b) => a + b) / firsts.length, 5);
});

test('a project records its recipe and its input', async () => {
  const recipe = 'create_project(ds, {"name": "teams", "user": "id", "item": "team"})';
  const origin = async (input) => (await runRecipe(recipe, input)).datasets.teams.report.origin;
  expect((await runRecipe(recipe, people)).datasets.teams).toMatchObject({
    rows: 3,
    users: 3,
    items: 2,
  });
  expect(await origin(people)).toEqual({
    recipe,
    inputs: [{ name: 'ds', source: 'the data', hash: expect.stringMatching(/^\w{64}$/) }],
  });
  expect(await origin(people)).toEqual(await origin(people));
  expect(await origin(csv('id,team', '1,x'))).not.toEqual(await origin(people));
});

test("users' names and values stay text", async () => {
  const odd = `a"); DROP TABLE t1; --'`;
  const text = JSON.stringify(odd);
  const recipe = `aggregate(ds, {"by": ${text}, "aggregations": {"row": {"c0": {"func": "count_where", "value": ${text}}, "row": {"func": "concatenate", "value": ${text}}}}}) -> (out)`;
  expect(
    await run(recipe, [
      { [odd]: odd, row: odd },
      { [odd]: odd, row: 'b' },
    ]),
  ).toEqual([{ [odd]: odd, c0: 1, row: `${odd}${odd}b` }]);
});

test.each([
  ['agregate(ds) -> (x)', /line 1, column 1: there is no step "agregate"/],
  [
    '# note\n\naggregate(ds, {"by": "team",\n  "sort": true}) -> (x)',
    /line 4, column 3: aggregate has no parameter "sort"/,
  ],
  ['aggregate(ds, {}) -> (x)', /column 1: aggregate needs the parameter "by"/],
  ['aggregate(ds, {"by": "tem"}) -> (x)', /column 22: there is no column "tem"/],
  [
    'aggregate(ds, {"by": "team", "aggregations": {"age": {"a": {"func": "avg"}}}}) -> (x)',
    /column 61: "aggregations.age.a.func" is not valid: choose from n, size/,
  ],
  [
    'aggregate(ds, {"by": "id", "aggregations": {"team": {"a": {"func": "sum"}}}}) -> (x)',
    /column 45: "team" does not hold numbers/,
  ],
  ['aggregate(dz, {"by": "id"}) -> (x)', /column 11: there is no table "dz"/],
  ['aggregate(ds, {"by": "id" "x": 1}) -> (x)', /column 27: expected "," or "}"/],
  ['aggregate(ds, {"by": "id}) -> (x)', /column 22: expected a string that is closed/],
  ['split_string(ds) -> (ds.x)', /column 14: this must be a column/],
  ['split_string(ds["no such"]) -> (ds.x)', /column 14: there is no column "no such"/],
  [
    'derive(ds, {"expression": "(SELECT 1)"}) -> (ds.x)',
    /column 27: the expression cannot hold a subquery/,
  ],
  ['derive(ds, {"expression": "getenv(team)"}) -> (ds.x)', /cannot call getenv/],
  ['filter_rows(ds, {"where": "1) OR (1"}) -> (x)', /column 27: the expression is not valid/],
  ['', /there are no steps/],
])('%s is refused', async (recipe, message) => {
  await expect(runRecipe(recipe, people)).rejects.toMatchObject({
    code: 'BAD_INPUT',
    message: expect.stringMatching(message),
  });
});

test('a fault in the last step is found before the first runs', async () => {
  const stages = [];
  const recipe = 'aggregate(ds, {"by": "team"}) -> (x)\naggregate(x, {"by": "age"}) -> (y)';
  await expect(
    runRecipe(recipe, people, { onProgress: ({ stage }) => stages.push(stage) }),
  ).rejects.toThrow(/line 2, column 21/);
  expect(stages).toEqual([]);
});

test('parameters are read as JSON is, and any text is read or refused with a place', () => {
  const plain = fc.json({ maxDepth: 4 }).filter((text) => !/__proto__|\\u0000/.test(text));
  fc.assert(
    fc.property(plain, fc.nat(), (json, cut) => {
      const recipe = `step({"a": ${json}})`;
      expect(parseRecipe(recipe)[0].params).toEqual({ a: JSON.parse(json) });
      expect(() => parseRecipe(recipe.slice(0, cut % recipe.length))).toThrow(RecipeError);
    }),
    { seed: 1 },
  );
});
