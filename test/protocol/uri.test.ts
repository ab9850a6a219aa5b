import querystring from 'node:querystring';
import { parse as parseLegacy } from 'node:url';
import express4 from 'express4';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { compareUri } from '../../src/protocol/uri.js';

it.each([
  ['/a', '/a', 'same'],
  ['*', '*', 'same'],
  ['a.test:443', 'a.test:443', 'same'],
  ['/%7Emara', '/~mara', 'same'],
  ['/~mara', '/%7emara', 'same'],
  ['/a%2fb', '/a%2Fb', 'same'],
  ['http://a.test/x?y', '/x?y', 'same'],
  ['HTTPS://A.test:443/x', '/x', 'same'],
  ['http://a.test:80', '/', 'same'],
  ['ws://a.test:80/x', '/x', 'same'],
  ['wss://a.test:443/x', '/x', 'same'],
  ['/x', 'http://b.test/x', 'same'],
  ['http://b.test:80/x', 'http://b.test/x', 'same'],
  ['/my docs/a,b', '/my%20docs/a%2Cb', 'same'],
  ['/(a)@\xc3\xa9', '/%28a%29%40%C3%A9', 'same'],
  ['/100%', '/100%25', 'same'],
  ['/?ids=1,2&t=10:30&flag', '/?ids=1%2C2&t=10%3A30&flag=', 'same'],
  ['/?q=a+b&to=/x=y', '/?q=a%20b&to=%2Fx%3Dy', 'same'],
  ['/?q=100%', '/?q=100%25', 'same'],
  ['/%7e#a', '/~#a', 'same'],
  ['/a b', '/a%20b?q', 'query-dropped'],
  ['/a+b', '/a%20b', 'different'],
  ['/?q=a+b', '/?q=a%2Bb', 'different'],
  ['/?a=1&b=2', '/?a=1%26b=2', 'different'],
  ['/?a=1&b=2', '/?b=2&a=1', 'different'],
  ['/?a=1', '/?a%3D1', 'different'],
  ['/?a=b]=c', '/?a=b]%3Dc', 'different'],
  ['/?a=b%5D=c', '/?a=b%5D%3Dc', 'different'],
  ['/?a=%%20', '/?a=%25%20', 'different'],
  ['/?a=%4,%20', '/?a=%254,%20', 'different'],
  ['/?=', '/?', 'different'],
  ['/a%23b', '/a#b', 'different'],
  ['/a#b', '/a%23b', 'different'],
  ['/a%5Cb', '/a\\b', 'different'],
  ['/a\\b', '/a%5Cb', 'different'],
  ['/%E9', '/%C3%A9', 'different'],
  ['%2A', '*', 'different'],
  ['/find', '/find?q=1', 'query-dropped'],
  ['http://a.test/find', '/find?', 'query-dropped'],
  ['/a%2Fb', '/a/b', 'different'],
  ['/a%3Fb', '/a?b', 'different'],
  ['/%257E', '/~', 'different'],
  ['/a', '/A', 'different'],
  ['/a', '/a/', 'different'],
  ['/a', '/ab?q', 'different'],
  ['/b/../a', '/a', 'different'],
  ['//a.test/x', '/x', 'different'],
  ['x', '/x', 'different'],
  ['/find?q=1', '/find', 'different'],
  ['/find?q=1', '/find?q=2', 'different'],
  ['/find?q=1', '/find?q=1?r', 'different'],
  ['/go?to=http://a.test/x', '/x', 'different'],
  ['/go?to=http://a.test/x', '/go?to=http://b.test/x', 'different'],
  ['http://b.test/x', '/x', 'different'],
  ['http://b.test/find', '/find?q=1', 'different'],
  ['http://a.test:81/x', '/x', 'different'],
  ['http://a.test:443/x', '/x', 'different'],
  ['http://a.test@b.test/x', '/x', 'different'],
  ['http:///x', '/x', 'different'],
  ['ftp://a.test/x', '/x', 'different'],
  ['http://a.test/x', 'http://b.test/x', 'different'],
  ['http://a.test/x', 'https://a.test/x', 'different'],
  ['a.test:443', 'a.test:22', 'different'],
  ['/a?u=http://a.test/x', '/b?u=http://a.test/x', 'different'],
])('uri %s for the target %s on a.test: %s', (uri, target, expected) => {
  expect(compareUri(uri, target, 'a.test')).toBe(expected);
});

it('matches no absolute uri when the request names no host', () => {
  expect(compareUri('http://a.test/x', '/x', undefined)).toBe('different');
  expect(compareUri('http:///x', '/x', '')).toBe('different');
});

const escape = (char) => `%${char.charCodeAt(0).toString(16).padStart(2, '0')}`;

it('passes every spelling of one resource', () => {
  // Two spellings of some text, in which `reserved` characters are always escaped.
  const spelled = (reserved, spellings = {}) =>
    fc
      .array(fc.tuple(fc.constantFrom(...'ab ,:@()"/?&=+%#\\\xc3\xa9'), fc.nat(2), fc.nat(2)), {
        minLength: 1,
        maxLength: 6,
      })
      .map((chars) =>
        [1, 2].map((side) =>
          chars
            .map((item) => {
              const [char] = item;
              const plain = reserved.includes(char) ? escape(char) : (spellings[char] ?? char);
              return [plain, escape(char), escape(char).toUpperCase()][item[side]];
            })
            .join(''),
        ),
      );
  const pair = fc.tuple(spelled('&=+%#\\', { ' ': '+' }), spelled('&+%#\\'));
  const property = fc.property(
    fc.array(spelled('/?%#\\'), { minLength: 1, maxLength: 3 }),
    fc.array(pair, { maxLength: 3 }),
    (path, query) => {
      const [uri, target] = [0, 1].map((side) => {
        const pairs = query.map(([name, value]) => `${name[side]}=${value[side]}`);
        return `/${path.map((segment) => segment[side]).join('/')}${pairs.length ? `?${pairs.join('&')}` : ''}`;
      });
      expect(compareUri(uri, target, 'a.test')).toBe('same');
    },
  );
  fc.assert(property, { seed: 3986, numRuns: 2000 });
});

it('never lets two targets name each other that a router or a query parser tells apart', () => {
  const extended = express4().get('query parser fn');
  const decode = (segment) => querystring.unescapeBuffer(segment).toString('latin1');
  function meaning(target) {
    const { pathname, query } = parseLegacy(target);
    const url = new URL(`http://a.test${target}`);
    const paths = [pathname, url.pathname].map((path) => path.split('/').map(decode));
    return [paths, [...url.searchParams], querystring.parse(query ?? ''), extended(query ?? '')];
  }
  // The two differ in which characters are escaped, with no regard for what those mean.
  const chars = fc.array(fc.tuple(fc.constantFrom(...'xyx/?&=+;,[]#\\%'), fc.boolean(), fc.boolean()), {
    maxLength: 7,
  });
  const verdicts = { same: 0, other: 0 };
  const property = fc.property(fc.constantFrom('/p/', '/p?', '/p?k='), chars, (start, items) => {
    const [a, b] = [1, 2].map(
      (side) =>
        start +
        items.map((item) => (item[side] && !/[xy]/.test(item[0]) ? escape(item[0]) : item[0])).join(''),
    );
    const same = compareUri(a, b, 'a.test') === 'same';
    if (a !== b) verdicts[same ? 'same' : 'other']++;
    if (same) expect(meaning(a)).toEqual(meaning(b));
  });
  fc.assert(property, { seed: 9110, numRuns: 20_000 });
  expect(Math.min(verdicts.same, verdicts.other)).toBeGreaterThan(2000);
});
