import { isIPv4 } from 'node:net';
import { type AccessRole, InputError } from '@tunery/contracts';

/** Tokens that the environment gives a server, so that a new cluster can start unattended. */
export const TOKEN_VARIABLES: Record<string, AccessRole> = {
  TUNERY_ADMIN_TOKEN: 'admin',
  TUNERY_WORKER_TOKEN: 'worker',
};

/** What a header and a cookie can both carry. */
export const TOKEN_FORM = /^[\w+/=.~-]{1,500}$/;

export function isLoopback(host: string): boolean {
  return /^(localhost|\[?::1\]?)$/i.test(host) || (isIPv4(host) && host.startsWith('127.'));
}

/** Whether a server on this address asks for tokens. Refuses settings that would leave it weak. */
export function needsTokens(host: string): boolean {
  const { TUNERY_AUTH: auth, TUNERY_ADMIN_TOKEN: admin, TUNERY_WORKER_TOKEN: worker } = process.env;
  if (auth && auth !== 'required') throw new InputError('TUNERY_AUTH can only be "required".');
  for (const name of Object.keys(TOKEN_VARIABLES)) {
    const token = process.env[name];
    if (token && !(token.length >= 24 && TOKEN_FORM.test(token)))
      throw new InputError(`${name} needs 24 to 500 characters, from letters, digits and +/=._~-`);
  }
  if (admin && admin === worker)
    throw new InputError('TUNERY_ADMIN_TOKEN and TUNERY_WORKER_TOKEN must differ.');
  return Boolean(auth) || !isLoopback(host);
}
