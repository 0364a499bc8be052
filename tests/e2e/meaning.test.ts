// Files that are easy to read with the wrong meaning, through the built CLI.
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { afterAll, describe, expect, test } from '@jest/globals';
import { Sandbox } from '../support/cli.ts';

const box = new Sandbox();
cpSync(new URL('files', import.meta.url), box.folder, { recursive: true });
afterAll(() => box.close());

function file(name, ...lines) {
  writeFileSync(box.path(name), `${lines.join('\n')}\n`);
  return name;
}

/** What a command says on stderr, and its result with the flags that it advises, as a shell reads them. */
async function following(line, advice) {
  const { stderr } = await box.run(line);
  expect(stderr).toMatch(advice);
  const words = execFileSync('sh', ['-c', `printf '%s\\n' ${advice.exec(stderr)[1]}`], {
    encoding: 'utf8',
  });
  return box.json(line, ...words.trimEnd().split('\n'));
}

const counts = ({ results }) =>
  Object.fromEntries(results.map((row) => [row.items.toSorted().join('+'), row.count]));
const longest = ({ results }) =>
  results.map(({ sequence }) => sequence.flat()).filter((items) => items.length > 1);
const spend = ({ results }) =>
  Object.fromEntries(results.map((row) => [row.customer, row.monetary]));

describe('roles', () => {
  test('a date with spaces is no number', async () => {
    for (const flags of ['', ' --time reviewTime']) {
      const found = await box.json(
        `mine sequences spaced-date-as-number.jsonl --min-count 1${flags}`,
      );
      expect(longest(found)).toEqual([['old', 'new']]);
    }
    expect(
      (await box.run('inspect spaced-date-as-number.jsonl --value reviewTime')).stderr,
    ).toMatch(/does not hold numbers/);
  });

  test('with no header, a date and a clock are the time', async () => {
    expect((await box.json('inspect headerless-date-as-user.csv')).columns).toEqual({
      time: '1, 2',
      basket: '3',
      item: '4',
    });
    const days = file('days.csv', '2025-03-14,Bun', '2025-03-14,Tea', '2025-03-15,Bun');
    expect(await following(`inspect ${days}`, /give (--basket.*)\.$/m)).toMatchObject({
      baskets: 2,
      items: 2,
    });
  });

  test('a line number is not the item', async () => {
    expect(counts(await box.json('mine itemsets line-number-as-item.csv --min-count 1'))).toEqual({
      TEA: 2,
      MUG: 1,
      'MUG+TEA': 1,
    });
    const forced = await following(
      'inspect line-number-as-item.csv',
      /item\. (--item .*) takes it/,
    );
    expect(forced.columns.item).toBe('Item #');
  });

  test("Shopify's export", async () => {
    const { results, reading } = await box.json('mine rules shopify-export.csv');
    expect(
      results.map((rule) => `${rule.antecedentLabels} → ${rule.consequentLabels}`).toSorted(),
    ).toEqual(['Mug → Tea', 'Tea → Mug']);
    expect(reading).toContain('orders from Name');
    expect(
      (await box.run('mine rules shopify-export.csv --basket', 'Receipt Number')).stderr,
    ).toMatch(/No rows.*orders from Receipt Number/);
  });

  test('categories are not shown under the names of products', async () => {
    const orders = file(
      'categories.csv',
      'order_id,product_name,category',
      '1,Mug,Kitchen',
      '1,Tea,Drinks',
    );
    const { results } = await box.json(`mine rules ${orders} --item category`);
    expect(results).toHaveLength(2);
    expect(JSON.stringify(results)).not.toMatch(/Mug|Tea/);
  });

  test("a customer's history as one basket comes with the flag for visits", async () => {
    const found = await following('mine rules customer-as-basket.csv', /give (--basket .*)\.$/m);
    expect(found).toMatchObject({ transactions: 4, count: 0 });
  });

  test('a zone is read from its abbreviation, and an ambiguous one is named', async () => {
    expect(longest(await box.json('mine sequences zone-abbreviation.csv --min-count 1'))).toEqual([
      ['first', 'second'],
    ]);
    const india = file('india.csv', 'user,item,time', 'u,a,2025-03-14 10:00:00 IST');
    const { time } = await following(`inspect ${india}`, /IST could be.*Give (\S+) for India/);
    expect(time.from).toBe(Date.UTC(2025, 2, 14, 4, 30) / 1000);
  });

  test('the last repeat is the latest', async () => {
    for (const [which, value] of [
      ['last', 5],
      ['first', 1],
    ]) {
      expect(
        (await box.json(`inspect repeats-last-by-file-order.csv --repeats ${which}`)).sample,
      ).toMatchObject([{ value }]);
    }
  });

  test.each([
    ['till.csv', ['Transaction,Item', '1,Bread', '1,NONE', '2,Tea']],
    ['spaced.csv', ['Order ID,Item Name', '1,Bread', '1,None', '2,Tea']],
    ['bare.csv', ['ann,Bread,1', 'ann,NONE,1', 'bo,Tea,1']],
    ['lines.csv', ['Bread,NONE,Tea', 'Tea', 'Bread,Tea', 'Bread']],
  ])('a placeholder in %s comes with the condition that leaves it out', async (name, lines) => {
    const found = await following(
      `inspect ${file(name, ...lines)}`,
      /placeholder\. (--where .*) leaves/,
    );
    expect(found).toMatchObject({ items: 2, filtered: 1 });
  });

  test('cancelled orders come with the condition that leaves them out', async () => {
    const orders = file(
      'status.csv',
      'Order ID,Order Status,SKU',
      '1,Completed,a',
      '2,Cancelled,b',
      '3,,c',
    );
    expect(await following(`inspect ${orders}`, /sales\. (--where .*) leaves/)).toMatchObject({
      rows: 2,
      filtered: 1,
    });
  });
});

describe('money', () => {
  test.each(['', ' --value Sales'])('spend is revenue, not profit:%s', async (flags) => {
    expect(spend(await box.json(`analyze rfm profit-as-monetary.csv --tiles 2${flags}`))).toEqual({
      big: 900,
      small: 10,
    });
  });

  test('profit is the spend if the user names it', async () => {
    expect(spend(await box.json('analyze rfm profit-as-monetary.csv --utility Profit'))).toEqual({
      big: -40,
      small: 6,
    });
  });

  test('an amount keeps its cents', async () => {
    expect(spend(await box.json('analyze rfm amount-rounded.csv'))).toEqual({ a: 1_234_567.89 });
  });

  test('rows with no price are counted', async () => {
    expect((await box.json('analyze rfm blank-price.csv')).notes).toContainEqual(
      expect.stringMatching(/^2 rows had no .*unit_price/),
    );
  });

  test('equal customers can get equal scores', async () => {
    const { results, notes } = await following(
      'analyze rfm rfm-ties.csv --tiles 3',
      /even; (--ties same)/,
    );
    expect(results.map(({ segment }) => segment)).toEqual([0, 0, 0]);
    expect(notes.join()).not.toContain('--ties');
  });

  test('a refund is no order and no basket', async () => {
    const { results } = await box.json('analyze rfm return-as-order.csv --tiles 2');
    expect(results).toMatchObject([
      { customer: 'bo', r: 1 },
      { customer: 'ann', frequency: 1, monetary: 30, recencyDays: 60, r: 0 },
    ]);
    const found = await box.json('mine itemsets return-as-order.csv');
    expect([found.transactions, counts(found).Lamp]).toEqual([2, 1]);
    expect((await box.json('mine itemsets return-as-order.csv --returns keep')).transactions).toBe(
      3,
    );
  });
});

describe('advice', () => {
  test('on a negative profit', async () => {
    const found = await following(
      'mine utility negative-profit-advice.csv --min-utility 1 --returns drop',
      /with (--where .*)\.$/m,
    );
    expect(found.results).toMatchObject([{ items: ['Pen'], utility: 6 }]);
  });

  test.each([
    'itemsets F --min-support 0.9',
    'itemsets F --min-count 5',
    'rules F --min-support 0.6',
    'rules F --min-support 0.9 --min-confidence 1',
    'utility F --min-utility 100',
  ])('on finding nothing with %s', async (line) => {
    const orders = file('few.csv', 'order,item,profit', '1,a,1', '1,b,1', '2,a,1', '3,b,1');
    expect(
      (await following(`mine ${line.replace('F', orders)}`, /try (--.*)\.$/m)).count,
    ).toBeGreaterThan(0);
  });
});

describe('what was understood and ignored', () => {
  const LINE =
    'Customers from Email, products from Lineitem sku, orders from Name, quantities from Lineitem quantity, ' +
    'utility from Lineitem quantity × Lineitem price, times from Created at, 14 Mar 2025 to 21 Mar 2025.';

  test.each([
    'inspect F',
    'analyze rfm F',
    'analyze pairs F',
    'train F -a popularity --out m.tunery',
  ])('%s says it once, and in its JSON', async (line) => {
    const { stdout, stderr } = await box.run(`${line.replace('F', 'shopify-export.csv')} --json`);
    expect(stderr.split('\n').filter((said) => said === LINE)).toHaveLength(1);
    expect(JSON.parse(stdout).reading).toBe(LINE);
  });

  test('unknown items and idle options are named', async () => {
    const { stdout, stderr } = await box.run(
      'mine rules shopify-export.csv --complete MUG,nope --all-matches --json',
    );
    expect(JSON.parse(stdout).ignored).toEqual({ items: ['nope'], options: ['--all-matches'] });
    expect(stderr).toMatch(/no such item: nope/);
    expect(
      (await box.json('inspect spaced-date-as-number.jsonl --separator ; --returns net')).ignored,
    ).toEqual({ options: ['--separator', '--returns'] });
  });

  test('low ratings are counted, with the flag that leaves them out', async () => {
    const { stderr } = await box.run('train predict-unknown-ids.csv -a popularity --out m.tunery');
    expect(stderr).toContain('2 ratings under 3 counted as interest too; --min-rating 3');
  });
});

test('the top partners are attracted, and avoided ones come last', async () => {
  const baskets = [
    [40, 'coffee'],
    [40, 'tea'],
    [2, 'coffee,tea'],
    [5, 'coffee,cake'],
    [3, 'cake'],
  ].flatMap(([n, items]) => Array(n).fill(items));
  const line = `analyze pairs ${file('cafe.csv', ...baskets)} --format baskets --separator , --target coffee`;
  expect((await box.json(line)).results).toMatchObject([
    { partner: 'cake', relation: 'attracted', strength: 'high', rank: 1 },
    { partner: 'tea', relation: 'avoided', strength: 'low', rank: 2 },
  ]);
  expect((await box.json(`${line} --top 3`)).results).toMatchObject([{ partner: 'cake' }]);
});

test("a recipe's input has dates for serials, and no totals row", async () => {
  const recipe = file('copy.recipe', 'filter_rows(ds, {"where": "true"}) -> (out)');
  const rowsOf = async (...lines) =>
    (
      await box.json(
        `recipe ${recipe} --input ${file('in.csv', 'order,product,date,amount', ...lines)}`,
      )
    ).outputs.out.results;
  const plain = await rowsOf('1,Mug,2025-03-14,9', '2,Tea,2025-03-15,4');
  expect(await rowsOf('1,Mug,45730,9', '2,Tea,45731,4', 'Total,,,13')).toEqual(plain);
  expect(await rowsOf('1,Mug,45730,9', '2,Tea,45731,4', ',,,13')).toEqual(plain);
});

test('svd fits values of any scale alike', async () => {
  const rmse = async (name) =>
    (await box.json(`evaluate ${name} -a svd --metric rmse --seed 1 --threads 1`)).metrics.rmse;
  const scaled = (low, high) =>
    file(
      `svd-${high}.csv`,
      readFileSync(box.path('svd-wide-values.csv'), 'utf8')
        .trim()
        .replace(/,(1|5000)$/gm, (_, old) => `,${old === '1' ? low : high}`),
    );
  const stars = (await rmse(scaled(1, 5))) / 4;
  expect((await rmse('svd-wide-values.csv')) / 4999).toBeCloseTo(stars, 3);
  expect((await rmse(scaled(0.001, 0.005))) / 0.004).toBeCloseTo(stars, 3);
});

describe('interest', () => {
  const listed = async (name, flags, question) => {
    await box.json(`train ${name} ${flags} --out list.tunery`);
    return (await box.json(`recommend list.tunery ${question}`)).items;
  };
  const names = (items) => items.map(({ item }) => item);

  test('a dislike is no like and no hit', async () => {
    expect(names(await listed('dislike-as-like.csv', '-a ease', '--user me'))[0]).toBe('liked');
    const { metrics } = await box.json(
      'evaluate dislike-as-like.csv -a ease --test dislike-as-like.test.csv --metric hitRate@10',
    );
    expect(metrics['hitRate@10']).toBe(0);
  });

  test('a removal from a cart is no like', async () => {
    expect(names(await listed('event-type-ignored.csv', '-a ease', '--user me'))[0]).toBe('pegs');
  });

  test('a returned item is not among the likes', async () => {
    expect(
      names(await listed('return-as-order.csv', '-a repurchase', '--user ann --include-seen')),
    ).toEqual(['Kettle']);
  });

  test("one huge quantity does not set everyone's penalty", async () => {
    const usual = file(
      'usual.csv',
      readFileSync(box.path('one-huge-quantity.csv'), 'utf8').trim().replace('80000', '1'),
    );
    const scoreIn = async (name) =>
      (await listed(name, '-a als -p weighting=raw -p factors=2', '--user u1 --allow b3'))[0].score;
    const [huge, plain] = [await scoreIn('one-huge-quantity.csv'), await scoreIn(usual)];
    expect(plain).toBeGreaterThan(0.2);
    expect(huge).toBeCloseTo(plain, 1);
  });

  test('every answer names what it did not know or use', async () => {
    await box.json('train predict-unknown-ids.csv -a svd --out svd.tunery');
    const { stdout, stderr } = await box.run(
      'recommend svd.tunery --user 99 --predict 7,nope,007 --json',
    );
    expect(JSON.parse(stdout).ignored).toEqual({ users: ['99'], items: ['7', 'nope'] });
    expect(stderr).toMatch(/no such user: 99[^]*no such item: 7, nope/);
    const { ignored } = await box.json('recommend svd.tunery --items 8,x --allow 9,y --toward 8');
    expect(ignored).toEqual({ items: ['x', 'y'], options: ['--toward'] });
  });
});
