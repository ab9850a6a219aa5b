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
