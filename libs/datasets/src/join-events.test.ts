import { expect, test } from '@jest/globals';
import { cutoffOf, cutoffOfFile, isNewTo } from '@tunery/contracts';
import { joinEvents } from './join-events.ts';
import { readDataset } from './read-dataset.ts';

const read = (text, options?) => readDataset(Buffer.from(text), options);
const at = (text) => Date.parse(`${text}Z`);
const event = (user, item, time, more = {}) => ({
  user,
  item,
  time: at(time),
  event: null,
  meaning: 'purchase',
  value: null,
  ...more,
});
const nobody = () => false;

const LOG = `user,item,event,rating,time
a,x,view,1,2026-01-01 10:00:00
b,y,buy,2,2026-01-02 10:00:00
a,y,buy,3,2026-01-03 10:00:00
`;

test('the result is what reading the longer file gives, without the erased rows', async () => {
  const options = { targetEvent: 'buy' };
  const events = [
    event('b', 'z', '2026-01-05T10:00:00', { event: 'page_view', meaning: 'view', value: 5 }),
    event('c', 'x', '2026-01-04T10:00:00', { value: 4 }),
  ];
  const joined = joinEvents(await read(LOG, options), events, (user) => user === 'b');
  const longer = `${LOG.replace(/b,y.*\n/, '')}c,x,buy,4,2026-01-04 10:00:00\nb,z,view,5,2026-01-05 10:00:00\n`;
  const expected = await read(longer, options);
  expect(await joined.hash()).toBe(await expected.hash());
  expect(joined.report.time.to).toBe(expected.report.time.to);
});

test('labels stay, a visit is a basket, and a long silence is closed', async () => {
  const data = await read(`order_id,customer_id,sku,product_name,time
1,a,x,Tea,2011-01-01 10:00:00
2,b,y,Jam,2011-01-02 10:00:00`);
  const times = ['2026-01-01T10:00:00', '2026-01-01T10:05:00', '2026-01-02T10:00:00'];
  const events = times.map((time, place) => event('a', 'yzx'[place], time));
  const { basket, time, info } = joinEvents(data, events, nobody).table.columns();
  expect([info.labels, [...basket.codes]]).toEqual([
    ['Tea', 'Jam', ''],
    [0, 1, 2, 2, 3],
  ]);
  expect(Array.from(time.slice(2), (seconds) => seconds - time[1])).toEqual([3600, 3900, 90_000]);
});

test('without times, an event replaces the row of its user and item', async () => {
  const data = await read('user,item,rating\na,x,2\na,y,3\nb,x,4');
  const joined = joinEvents(data, [event('a', 'x', '2026-01-01T10:00:00', { value: 5 })], nobody);
  expect(await joined.hash()).toBe(
    await (await read('user,item,rating\na,y,3\nb,x,4\na,x,5')).hash(),
  );
});

test('an event is new to a version unless its file or an earlier refresh holds it', () => {
  const fitted = at('2026-01-03T12:00:00');
  const isNew = (cutoff, time, receivedAt = time, seq = 9) =>
    isNewTo(cutoff, { seq, time: at(time), receivedAt: at(receivedAt) });
  const endingAt = (end) => cutoffOfFile(1, at(end) / 1000, fitted);
  const timed = endingAt('2026-01-02T10:00:00');
  expect([isNew(timed, '2026-01-02T10:00:00'), isNew(timed, '2026-01-02T10:00:01')]).toEqual([
    false,
    true,
  ]);
  const dated = endingAt('2026-01-02T00:00:00');
  expect([isNew(dated, '2026-01-02T23:00:00'), isNew(dated, '2026-01-03T00:00:00')]).toEqual([
    false,
    true,
  ]);
  expect(isNew(endingAt('2099-01-01T10:00:00'), '2026-01-03T13:00:00')).toBe(true);

  const tags = { 'tunery.events': JSON.stringify({ ...timed, joined: 9 }) };
  const [own, copied] = [1, 2].map((stream) =>
    cutoffOf({ tags, createdAt: fitted }, stream, undefined),
  );
  expect([isNew(own, '2026-01-04T10:00:00'), isNew(copied, '2026-01-04T10:00:00')]).toEqual([
    false,
    true,
  ]);
});
