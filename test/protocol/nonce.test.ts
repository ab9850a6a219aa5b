import { createHmac } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { hmacWith } from '../../src/protocol/hmac.js';
import { NonceIssuer } from '../../src/protocol/nonce.js';

const [OLD, NEW] = ['old', 'new'].map((name) => Buffer.from(name.padEnd(16)));
const NOW = 1_800_000_000_000.25;
const issuer = (more) =>
  new NonceIssuer({ secrets: [OLD], realm: 'staff', lifetime: 300, encoding: 'hex', ...more });

describe.each([
  ['hex', /^[\da-f]{64}$/],
  ['base64url', /^[\w-]{44}$/],
])('a %s nonce', (encoding, form) => {
  const ours = issuer({ encoding });

  it('is short, plain, unique, and carries its times', () => {
    const id = ours.issue(NOW);
    expect(id).toMatch(form);
    expect(ours.issue(NOW)).not.toBe(id);
    expect(ours.read(id)).toMatchObject({ id, issuedAt: NOW, expiresAt: NOW + 300_000, oneUse: false });
  });

  it('has one spelling', () => {
    const id = ours.issue(NOW);
    const others = [id.toUpperCase(), `${id}=`, ` ${id}`, id.slice(0, -1), id.slice(0, id.length / 2), ''];
    for (let at = 0; at < id.length; at++) {
      for (const char of 'ABCDEFQRghwx0123456789abcdef+/-_')
        others.push(id.slice(0, at) + char + id.slice(at + 1));
    }
    expect(others.filter((other) => other !== id && ours.read(other))).toEqual([]);
  });
});

it('does not take a nonce that was re-encoded for another instance', () => {
  const halves = issuer().issue(NOW).match(/.{32}/g);
  const respelled = halves.map((half) => Buffer.from(half, 'hex').toString('base64url')).join('');
  expect(issuer({ encoding: 'base64url' }).read(respelled)).toBeUndefined();
});

it('signs with the first secret and verifies with all', () => {
  const rotating = issuer({ secrets: [NEW, OLD] });
  expect(rotating.read(issuer().issue(NOW))).toBeDefined();
  expect(issuer({ secrets: [NEW] }).read(rotating.issue(NOW))).toBeDefined();
  expect(issuer().read(rotating.issue(NOW))).toBeUndefined();
});

// During an upgrade, two releases must take each other's nonces.
it('reads a nonce that was built by hand', () => {
  const head = Buffer.alloc(16);
  head.writeDoubleBE(NOW, 0);
  head.writeFloatBE(60, 8);
  const signed = `["digest-auth nonce 1","${head.toString('hex')}","staff",null]`;
  const id = head.toString('hex') + createHmac('sha256', OLD).update(signed).digest('hex').slice(0, 32);
  expect(issuer().read(id)).toMatchObject({ id, issuedAt: NOW, expiresAt: NOW + 60_000 });
});

it('keeps realm and binding apart', () => {
  const id = issuer({ realm: 'a' }).issue(NOW, 'bc');
  expect(issuer({ realm: 'a' }).read(id, 'bc')).toBeDefined();
  expect(issuer({ realm: 'ab' }).read(id, 'c')).toBeUndefined();
  expect(issuer({ realm: 'a' }).read(id)).toBeUndefined();
});

it.each([
  [300, 300_000, true],
  [300, 300_001, false],
  [0.5, 500, true],
  [0.5, 501, false],
  [0, 300_000, true],
  [0, 300_001, false],
  [-1, 1e12, true],
  [300, -30_000, true],
  [300, -30_001, false],
])('with lifetime %d, at the age of %d ms, is in date: %s', (lifetime, age, expected) => {
  const ours = issuer({ lifetime });
  expect(ours.inDate(ours.read(ours.issue(NOW)), NOW + age)).toBe(expected);
});

it("computes OpenSSL's HMAC for keys and messages of any length", () => {
  const key = fc
    .constantFrom(16, 63, 64, 65, 200)
    .chain((length) => fc.uint8Array({ minLength: length, maxLength: length }));
  const property = fc.property(
    key,
    fc.array(fc.string({ unit: 'binary', maxLength: 90 }), { minLength: 3 }),
    (secret, messages) => {
      const [start, ...ends] = messages;
      const sign = hmacWith(secret, start);
      for (const end of ends)
        for (const middle of ['ab', 'cd', 'efg', ''])
          expect(sign(middle, end)).toBe(
            createHmac('sha256', secret)
              .update(start + middle + end)
              .digest('hex'),
          );
    },
  );
  fc.assert(property, { seed: 2104, numRuns: 200 });
});
