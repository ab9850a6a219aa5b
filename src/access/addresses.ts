import { BlockList, isIP } from 'node:net';
import { checkList } from '../support/checks.js';
import { misuse, show } from '../support/errors.js';

/** Checks the `allowFrom` option. BlockList matches IPv4-mapped IPv6 addresses against IPv4 ranges. */
export function addressMatcher(option: unknown): (address: unknown) => boolean {
  const allowed = new BlockList();
  for (const range of checkList('digestAuth: allowFrom', option)) {
    const [, address = '', bits] =
      (typeof range === 'string' && /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(range)) || [];
    const width = isIP(address) === 4 ? 32 : 128;
    if (!isIP(address) || Number(bits) > width) {
      const remedy = "Use the forms '192.0.2.7', '10.1.0.0/16' or 'fd00::/8', one for each list item.";
      throw misuse('digestAuth: allowFrom', 'IP addresses or CIDR ranges', show(range), remedy);
    }
    allowed.addSubnet(address, Number(bits ?? width), familyOf(address));
  }
  return (address) =>
    typeof address === 'string' && isIP(address) !== 0 && allowed.check(address, familyOf(address));
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIP(address) === 4 ? 'ipv4' : 'ipv6';
}
