import { BlockList, isIP } from 'node:net';
import { checkList } from '../support/checks.js';
import { misuse, show } from '../support/errors.js';

/** The bits before an IPv4 address that is mapped into IPv6, as in ::ffff:10.1.2.3. */
const MAPPED_BITS = 96;

/** Checks the `allowFrom` option. An IPv4 client, mapped or not, matches only ranges that name IPv4 addresses. */
export function addressMatcher(option: unknown): (address: unknown) => boolean {
  // Two lists, because a BlockList finds every IPv4 address inside a range such as ::/64.
  const lists = { ipv4: new BlockList(), ipv6: new BlockList() };
  for (const range of checkList('digestAuth: allowFrom', option)) {
    const [address, bits] = checkRange(range);
    const family = isIP(address) === 4 ? 'ipv4' : 'ipv6';
    lists[family].addSubnet(address, bits, family);
  }
  return (address) => {
    if (typeof address !== 'string' || isIP(address) === 0) return false;
    const ipv4 = asIpv4(address);
    return ipv4 ? lists.ipv4.check(ipv4, 'ipv4') : lists.ipv6.check(address, 'ipv6');
  };
}

function checkRange(range: unknown): [address: string, bits: number] {
  const wrong = (expected: string, remedy: string): TypeError =>
    misuse('digestAuth: allowFrom', expected, show(range), remedy);
  const [, address = '', digits] =
    (typeof range === 'string' && /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(range)) || [];
  const width = isIP(address) === 4 ? 32 : 128;
  const bits = Number(digits ?? width);
  if (!isIP(address) || bits > width) {
    throw wrong(
      'IP addresses or CIDR ranges',
      "Use the forms '192.0.2.7', '10.1.0.0/16' or 'fd00::/8', one for each list item.",
    );
  }
  if (width === 32) return [address, bits];

  const mapped = asIpv4(address);
  const ipv4 = mapped ?? /[\d.]+\.\d+$/.exec(address)?.[0];
  if (ipv4 && bits < MAPPED_BITS && (mapped || bits <= 32)) {
    const remedy = `An IPv6 prefix counts from the first of 128 bits. Write it as IPv4: '${ipv4}/${Math.min(bits, 32)}'.`;
    throw wrong('ranges that are no wider than they look', remedy);
  }
  return mapped ? [mapped, bits - MAPPED_BITS] : [address, bits];
}

/** What one client controls: an IPv4 address, or the /64 of an IPv6 one. Some proxies add a port. */
export function networkOf(given: unknown): string | undefined {
  if (typeof given !== 'string') return undefined;
  const address = given.replace(/^(?:\[(.*)\]|([\d.]+))(?::\d+)?$/, '$1$2');
  if (isIP(address) === 0) return undefined;
  return asIpv4(address) ?? `${groupsOf(address).slice(0, 4).join(':')}::/64`;
}

function asIpv4(address: string): string | undefined {
  if (isIP(address) === 4) return address;
  const groups = groupsOf(address);
  if (groups.slice(0, 6).join(':') !== '0:0:0:0:0:ffff') return undefined;
  return groups
    .slice(6)
    .flatMap((group) => [parseInt(group, 16) >> 8, parseInt(group, 16) & 0xff])
    .join('.');
}

/** The eight groups of an IPv6 address, in the one spelling that the URL parser gives. */
function groupsOf(address: string): string[] {
  const short = new URL(`http://[${address.split('%', 1)[0]}]`).hostname.slice(1, -1);
  const [head = [], tail = []] = short.split('::').map((part) => part.split(':').filter(Boolean));
  return [...head, ...new Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
}
