import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { InputError } from '@tunery/contracts';
import ipaddr from 'ipaddr.js';

type Resolver = (hostname: string) => Promise<LookupAddress[]>;

/** Decides where a webhook may connect. Anything but a public address needs the operator's leave. */
export class Egress {
  private readonly allowed: ReturnType<typeof ipaddr.parseCIDR>[];

  /** `allowed` lists addresses and ranges, such as `127.0.0.1,10.0.0.0/8`. */
  constructor(
    allowed = '',
    private readonly resolve: Resolver = (hostname) => lookup(hostname, { all: true }),
  ) {
    this.allowed = allowed
      .split(',')
      .map((entry) => entry.trim())
      .filter(Boolean)
      .map((entry) => {
        const range = isIP(entry) ? `${entry}/${isIP(entry) === 4 ? 32 : 128}` : entry;
        if (ipaddr.isValidCIDR(range)) return ipaddr.parseCIDR(range);
        throw new InputError(
          `"${entry}" in TUNERY_WEBHOOK_ALLOW is not an address or a range such as 10.0.0.0/8.`,
        );
      });
  }

  private check(url: URL, text: string): void {
    const address = ipaddr.process(text.replace(/%.*/, ''));
    if (this.allowed.some((range) => range[0].kind() === address.kind() && address.match(range)))
      return;
    const fix = `The operator can allow it with TUNERY_WEBHOOK_ALLOW=${address.toString()}.`;
    if (address.range() !== 'unicast')
      throw new InputError(`${url.hostname} is not a public address. ${fix}`);
    if (url.protocol !== 'https:') throw new InputError(`Use https for ${url.hostname}. ${fix}`);
  }

  /** Checks what can be known without a look-up. */
  parse(text: string, base?: URL): URL {
    const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
    if (!url || !/^https?:$/.test(url.protocol))
      throw new InputError("A webhook's URL must start with https://.");
    if (url.username || url.password)
      throw new InputError("A webhook's URL cannot hold a password. Give it a secret instead.");
    const host = url.hostname.replace(/^\[|\]$/g, '');
    if (isIP(host)) this.check(url, host);
    return url;
  }

  /** The caller must connect to these and not look the name up again, as the answer could change. */
  async addressesOf(url: URL): Promise<LookupAddress[]> {
    const host = url.hostname.replace(/^\[|\]$/g, '');
    const addresses = isIP(host)
      ? [{ address: host, family: isIP(host) }]
      : await this.resolve(host);
    for (const { address } of addresses) this.check(url, address);
    return addresses;
  }
}
