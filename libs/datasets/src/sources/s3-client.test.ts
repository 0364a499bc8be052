// Against stand-ins on loopback for S3, for the token service and for a container's role.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, beforeEach, expect, jest, test } from '@jest/globals';
import { scratchFiles } from '../testing/orders.ts';
import { s3Client } from './s3-client.ts';

const { write } = scratchFiles();
const inAnHour = () => new Date(Date.now() + 3_600_000).toISOString();
let origin: string;
let signedBy: string | undefined;
let renewals = 0;

const server = createServer(async (request, response) => {
  const body = await text(request);
  if (request.url === '/role') {
    const Expiration = inAnHour();
    response.end(
      JSON.stringify({
        AccessKeyId: `ROLE${++renewals}`,
        SecretAccessKey: 's',
        Token: 't',
        Expiration,
      }),
    );
  } else if (body.includes('WebIdentityToken=jwt')) {
    response.end(`<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>
      <AccessKeyId>WEB</AccessKeyId><SecretAccessKey>s</SecretAccessKey><SessionToken>t</SessionToken>
      <Expiration>${inAnHour()}</Expiration></Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`);
  } else if (request.url === '/shop/halfway')
    response.writeHead(200, { 'content-length': 10 }).write('half');
  else if (request.url !== '/shop/silent') {
    signedBy = /Credential=(\w+)/.exec(request.headers.authorization ?? '')?.[1];
    response.end('content');
  }
});
beforeAll(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  origin = `http://127.0.0.1:${server.address().port}`;
});
afterAll(() => server.close().closeAllConnections());
beforeEach(() => {
  for (const name in process.env) if (name.startsWith('AWS_')) delete process.env[name];
  // Nothing of this machine's is read or asked.
  Object.assign(process.env, {
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_CONFIG_FILE: write(''),
    AWS_SHARED_CREDENTIALS_FILE: write(''),
    AWS_ENDPOINT_URL: origin,
    AWS_ENDPOINT_URL_STS: origin,
    AWS_REGION: 'us-east-1',
  });
});

const open = async (query = '') => (await s3Client(new URL(`s3://shop${query}`))).client;
const read = async (client, key = 'file') => text(await client.getObject('shop', key));

test.each([
  ['nobody', () => ({}), undefined],
  ['the variables', () => ({ AWS_ACCESS_KEY_ID: 'PLAIN', AWS_SECRET_ACCESS_KEY: 's' }), 'PLAIN'],
  [
    'a profile',
    () => ({
      AWS_PROFILE: 'team',
      AWS_SHARED_CREDENTIALS_FILE: write('[team]\naws_access_key_id=TEAM\naws_secret_access_key=s'),
    }),
    'TEAM',
  ],
  [
    'a web identity',
    () => ({
      AWS_ROLE_ARN: 'arn:aws:iam::123456789012:role/shop',
      AWS_WEB_IDENTITY_TOKEN_FILE: write('jwt'),
    }),
    'WEB',
  ],
])('requests are signed by %s', async (_who, variables, key) => {
  Object.assign(process.env, variables());
  expect([await read(await open()), signedBy]).toEqual(['content', key]);
});

test("a container's role signs, and is renewed when it expires", async () => {
  process.env.AWS_CONTAINER_CREDENTIALS_FULL_URI = `${origin}/role`;
  const client = await open();
  await read(client);
  const first = signedBy;
  expect(first).toMatch(/^ROLE/);

  const later = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 3_700_000);
  await read(client).finally(() => later.mockRestore());
  expect(signedBy).toBe(`ROLE${Number(first.slice(4)) + 1}`);
});

test.each([
  ['silent', /silent for 0.2 s/],
  ['halfway', /aborted/],
])('a store that stalls (%s) fails the request', async (key, cause) => {
  await expect(read(await open('?timeout=0.2'), key)).rejects.toThrow(cause);
});

test('a region that the client has not heard of has its own address', async () => {
  delete process.env.AWS_ENDPOINT_URL;
  const { client } = await s3Client(new URL('s3://key:secret@shop?region=mx-central-1'));
  // Signing sends nothing.
  expect(await client.presignedGetObject('shop', 'file')).toMatch(
    /^https:\/\/shop\.s3\.mx-central-1\.amazonaws\.com\/file\?/,
  );
});
