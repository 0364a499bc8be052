import { codeOf, messageOf } from './errors.ts';

const UNTRUSTED =
  /^(SELF_SIGNED_CERT_IN_CHAIN|DEPTH_ZERO_SELF_SIGNED_CERT|UNABLE_TO_(VERIFY_LEAF_SIGNATURE|GET_ISSUER_CERT(_LOCALLY)?)|ERR_TLS_CERT_ALTNAME_INVALID)$/;

/** Why a connection failed, with what to write instead where psql would have taken the URL. */
export function connectionFault(error: unknown): string {
  const reason = (messageOf(error) || String(codeOf(error))).replace(/\.$/, '');
  if (!UNTRUSTED.test(String(codeOf(error)))) return reason;
  return (
    `${reason}. Unlike psql, Tunery checks PostgreSQL's certificate under sslmode=require. ` +
    'Name its authority with sslmode=verify-full&sslrootcert=FILE, ' +
    'or encrypt without the check with sslmode=require&uselibpqcompat=true'
  );
}
