const USER_INFO = /^([a-z][\w+]*:\/\/)([^?]*)@/i;
const SECRET_PARAMETER = /([?&][\w-]*(?:key|token|password|secret)[\w-]*=)([^&]*)/gi;
const isFolder = (url: string): boolean => /^(file|lancedb):/.test(url);

/** A URL that is safe to show. */
export function withoutCredentials(url: string): string {
  return isFolder(url) ? url : url.replace(USER_INFO, '$1***@').replace(SECRET_PARAMETER, '$1***');
}

/** Removes a URL's secrets from text that a client library may have quoted them in. */
export function redact(text: string, url: string): string {
  if (isFolder(url)) return text;
  const password = USER_INFO.exec(url)?.[2]?.replace(/^[^:]*:/, '');
  const secrets = [password, ...[...url.matchAll(SECRET_PARAMETER)].map((match) => match[2])];
  const spellings = secrets.flatMap((secret) =>
    secret ? [secret, new URLSearchParams(`s=${secret.replaceAll('+', '%2B')}`).get('s')!] : [],
  );
  return spellings.reduce((clean, secret) => clean.replaceAll(secret, '***'), text);
}
