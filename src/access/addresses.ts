import { BlockList, isIP } from 'node:net';
import { detach } from '../protocol/text.js';

export type Range = readonly [address: string, bits: number];
export type AddressMatcher = (address: unknown) => boolean;

/** An IPv4 client, mapped or not, matches only ranges that name IPv4 addresses. */
export function addressMatcher(ranges: readonly Range[]): AddressMatcher {
  // Two lists, because a BlockList finds every IPv4 address inside a range such as ::/64.
  const lists = { ipv4: new BlockList(), ipv6: new BlockList() };
  for (const [address, bits] of ranges) {
    const family = isIP(address) === 4 ? 'ipv4' : 'ipv6';
    lists[family].addSubnet(address, bits, family);
  }
  return (text) => {
    const address = addressIn(text);
    if (!address) return false;
    const ipv4 = asIpv4(address);
    return ipv4 ? lists.ipv4.check(ipv4, 'ipv4') : lists.ipv6.check(address, 'ipv6');
  };
}

/** The IP address in the text, if it is one. The port that some proxies add is left off. */
export function addressIn(text: unknown): string | undefined {
  if (typeof text !== 'string') return undefined;
  const address = text.replace(/^(?:\[(.*)\]|([\d.]+))(?::\d+)?$/, '$1$2');
  return isIP(address) === 0 ? undefined : detach(address);
}

/** The addresses that one client can use at will: a single IPv4 address, or the /64 of an IPv6 address. */
export function networkOf(text: unknown): string | undefined {
  const address = addressIn(text);
  if (!address) return undefined;
  return asIpv4(address) ?? `${groupsOf(address).slice(0, 4).join(':')}::/64`;
}

export function asIpv4(address: string): string | undefined {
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
