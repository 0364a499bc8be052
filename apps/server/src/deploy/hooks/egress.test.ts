import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, test } from '@jest/globals';
import { Egress } from './egress.ts';
import { callWebhook } from './webhook.ts';

// These tests only ask for a decision; nothing below connects to any address but its own server's.
const resolvingTo =
  (...addresses) =>
  async () =>
    addresses.map((address) => ({ address, family: address.includes(':') ? 6 : 4 }));
const decide = async (egress, url) => egress.addressesOf(egress.parse(url));

test.each([
  '127.0.0.1',
  '10.1.2.3',
  '172.16.0.1',
  '192.168.1.1',
  '169.254.1.1',
  '100.64.0.1',
  '0.0.0.0',
  '::1',
  'fe80::1',
  'fd00::1',
  '::ffff:10.0.0.1',
  '64:ff9b::a00:1',
])('a name that also resolves to %s is refused', async (address) => {
  await expect(
    decide(new Egress('', resolvingTo('8.8.8.8', address)), 'https://hook.test'),
  ).rejects.toThrow(/not a public address/);
});

test.each([
  'https://2130706433',
  'https://0x7f.1',
  'https://[::ffff:7f00:1]',
  'ftp://hook.test',
  'https://a:b@hook.test',
  'nonsense',
])('%s is refused as written', (url) => {
  expect(() => new Egress().parse(url)).toThrow(/public address|https:\/\/|password/);
});

test('a public address needs https, and an allowed range needs nothing', async () => {
  const egress = new Egress('10.0.0.0/8', resolvingTo('8.8.8.8'));
  await expect(decide(egress, 'http://hook.test')).rejects.toThrow(/Use https/);
  expect(await decide(egress, 'https://hook.test')).toHaveLength(1);
  expect(await decide(egress, 'http://10.9.9.9')).toHaveLength(1);
  expect(() => new Egress('intranet')).toThrow(/"intranet"/);
});

test('each redirect is checked, and the connection goes to the address that was checked', async () => {
  const paths = [];
  const server = createServer(({ url }, response) => {
    paths.push(url);
    const host = { '/first': 'allowed.test', '/second': 'other.test' }[url];
    response
      .writeHead(307, {
        location: `http://${host}:${server.address().port}/${url === '/first' ? 'second' : 'third'}`,
      })
      .end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const resolve = (name) =>
    resolvingTo(name === 'allowed.test' ? '127.0.0.1' : '::ffff:127.0.0.2')();
  const url = `http://allowed.test:${server.address().port}/first`;
  const calling = callWebhook(new Egress('127.0.0.1', resolve), {
    url,
    secret: undefined,
    id: '1',
    event: 'a.b',
    at: 0,
    data: {},
  });
  await expect(calling.finally(() => server.close())).rejects.toThrow(
    'other.test is not a public address',
  );
  expect(paths).toEqual(['/first', '/second']);
});
