// Lists of addresses and ranges.
import { isIP } from 'node:net';
import { type AddressMatcher, type Range, addressMatcher, asIpv4 } from '../access/addresses.js';
import { checkList } from '../support/arguments.js';
import { show, usageError } from '../support/errors.js';

/** The bits before an IPv4 address that is mapped into IPv6, as in ::ffff:10.1.2.3. */
const MAPPED_BITS = 96;

export function checkAddresses(subject: string, option: unknown): AddressMatcher {
  return addressMatcher(checkList(subject, option).map((range) => checkRange(subject, range)));
}

/** The names that Express's `trust proxy` takes. */
const NETWORKS = new Map([
  ['loopback', ['127.0.0.0/8', '::1']],
  ['linklocal', ['169.254.0.0/16', 'fe80::/10']],
  ['uniquelocal', ['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', 'fc00::/7']],
]);

export function checkProxies(subject: string, option: unknown): AddressMatcher {
  const list =
    typeof option === 'string' ? option.split(',').map((item) => item.trim()) : checkList(subject, option);
  return checkAddresses(
    subject,
    list.flatMap((item) => NETWORKS.get(item as string) ?? [item]),
  );
}

function checkRange(subject: string, range: unknown): Range {
  const wrong = (expected: string, remedy: string): TypeError =>
    usageError(subject, expected, show(range), remedy);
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
