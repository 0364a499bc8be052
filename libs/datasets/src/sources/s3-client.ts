import http from 'node:http';
import https from 'node:https';
import { InputError, messageOf, UnavailableError } from '@tunery/contracts';
import type { Client, ClientOptions } from 'minio';

const DEFAULT_TIMEOUT_SECONDS = 30;

/** The client's own requests wait for ever on a store that has stalled. */
function impatient(secure: boolean, seconds: number): ClientOptions['transport'] {
  const request = (
    options: https.RequestOptions,
    done?: (answer: http.IncomingMessage) => void,
  ): http.ClientRequest => {
    const sent = (secure ? https : http).request({ ...options, timeout: 1000 * seconds }, done);
    return sent.on('timeout', () =>
      sent.destroy(
        Object.assign(new Error(`it was silent for ${seconds} s`), { code: 'ETIMEDOUT' }),
      ),
    );
  };
  return { request } as ClientOptions['transport'];
}

/** The URL's key, or else AWS's usual chain. With none at all, requests go unsigned, as to a public bucket. */
async function credentialsOf(
  url: URL,
  region: string | undefined,
): Promise<Partial<ClientOptions>> {
  const { env } = process;
  if (url.username || url.password) {
    return {
      accessKey: decodeURIComponent(url.username) || env.AWS_ACCESS_KEY_ID,
      secretKey: decodeURIComponent(url.password) || env.AWS_SECRET_ACCESS_KEY,
    };
  }
  if (env.AWS_ACCESS_KEY_ID && env.AWS_SECRET_ACCESS_KEY)
    return {
      accessKey: env.AWS_ACCESS_KEY_ID,
      secretKey: env.AWS_SECRET_ACCESS_KEY,
      sessionToken: env.AWS_SESSION_TOKEN,
    };
  // It warns of every Node that it will stop supporting, on which our users cannot act.
  env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const { defaultProvider } = await import('@aws-sdk/credential-provider-node');
  // It keeps what it finds, and renews that before it expires.
  const find = defaultProvider({ clientConfig: { region } });
  try {
    await find();
  } catch (error) {
    if (messageOf(error).startsWith('Could not load credentials from any providers')) return {};
    throw new UnavailableError(`Cannot get AWS credentials: ${messageOf(error)}`);
  }
  const getCredentials = async (): Promise<object> => {
    const { accessKeyId, secretAccessKey, sessionToken } = await find();
    return {
      getAccessKey: () => accessKeyId,
      getSecretKey: () => secretAccessKey,
      getSessionToken: () => sessionToken,
    };
  };
  // All that the client uses of a class that it does not export.
  return { credentialsProvider: { getCredentials } as ClientOptions['credentialsProvider'] };
}

/** For `s3://[key:secret@]bucket/…[?endpoint=URL&region=NAME&timeout=SECONDS]`; AWS's settings fill the gaps. */
export async function s3Client(url: URL): Promise<{ client: Client; origin: string }> {
  const { env } = process;
  const endpoint = url.searchParams.get('endpoint') ?? env.AWS_ENDPOINT_URL;
  if (endpoint !== undefined && !(/^https?:\/\//.test(endpoint) && URL.canParse(endpoint)))
    throw new InputError(`The S3 endpoint must look like http://host:9000, not "${endpoint}".`);
  const seconds = Number(url.searchParams.get('timeout') ?? DEFAULT_TIMEOUT_SECONDS);
  if (!(seconds > 0)) throw new InputError('The S3 timeout must be a number of seconds.');
  const named = url.searchParams.get('region') ?? env.AWS_REGION ?? env.AWS_DEFAULT_REGION;
  const [minio, credentials] = await Promise.all([import('minio'), credentialsOf(url, named)]);
  const open = (
    address: string,
    region: string | undefined,
  ): { client: Client; origin: string } => {
    const { hostname, port, protocol, origin } = new URL(address);
    const useSSL = protocol === 'https:';
    const place = {
      endPoint: hostname,
      port: Number(port) || undefined,
      useSSL,
      region,
      pathStyle: endpoint !== undefined,
    };
    return {
      client: new minio.Client({ ...credentials, ...place, transport: impatient(useSSL, seconds) }),
      origin,
    };
  };
  if (endpoint) return open(endpoint, named);
  // The client's table of Amazon's regions lacks the newer ones, so the address is spelt out here.
  const anywhere = open('https://s3.amazonaws.com', undefined);
  // If this fails, so will the first request, whose caller can say what it was for.
  const region =
    named ?? (await anywhere.client.getBucketRegionAsync(url.hostname).catch(() => undefined));
  return region
    ? open(`https://s3.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`, region)
    : anywhere;
}
