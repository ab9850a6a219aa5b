import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseParams } from '../../src/protocol/params.js';
import { slicePlainHeader } from '../../src/protocol/plain-header.js';

const NAMES = 'username realm nonce uri response algorithm qop nc cnonce opaque'.split(' ');

const text = (characters, minLength) => fc.string({ minLength, unit: fc.constantFrom(...characters) });
const value = fc.oneof(
  text('aZ09_-', 1).map((bare) => ({ sent: bare, meant: bare })),
  text([...' !#[]~,=/a', ', nc=1'], 0).map((meant) => ({ sent: `"${meant}"`, meant })),
);
const plain = fc
  .tuple(
    fc.shuffledSubarray(NAMES, { minLength: 1 }),
    fc.array(value, { minLength: 10, maxLength: 10 }),
    fc.constantFrom(',', ', '),
  )
  .map(([names, values, comma]) => ({
    header: `Digest ${names.map((name, i) => `${name}=${values[i].sent}`).join(comma)}`,
    params: Object.fromEntries(names.map((name, i) => [name, values[i].meant])),
  }));

it('reads back every plain header, in any order', () => {
  const property = fc.property(plain, ({ header, params }) => {
    expect(slicePlainHeader(header)).toEqual(params);
  });
  fc.assert(property, { seed: 7616, numRuns: 1000 });
});

it('reads a damaged header as the full parser does, or not at all', () => {
  const piece = fc.constantFrom('', ...'"\\,= \t\n\x7f\xe9\u0122aA*', ', ', 'nc=1,', ',uri=""', ',other=1');
  const answers = { read: 0, left: 0 };
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), piece), { minLength: 1, maxLength: 2 });
  const property = fc.property(plain, edits, ({ header }, edits) => {
    for (const [place, cut, insert] of edits) {
      const at = 'Digest '.length + (place % (header.length - 6 || 1));
      header = header.slice(0, at) + insert + header.slice(at + cut);
    }
    const params = slicePlainHeader(header);
    answers[params ? 'read' : 'left']++;
    if (!params) return;
    expect(params).toEqual(parseParams(header, 'Digest'.length));
    expect(header).toMatch(/^[ -~]*$/);
  });
  fc.assert(property, { seed: 2617, numRuns: 5000 });
  expect(Math.min(answers.read, answers.left)).toBeGreaterThan(500);
});

it.each(NAMES)('leaves a header that has %s twice', (name) => {
  expect(slicePlainHeader(`Digest ${name}="", ${name}=x`)).toBeUndefined();
});

it.each(['Digest userhash=true', 'Digest username*=a', 'Digest\tx=", Digest nc=1'])('leaves %j', (header) => {
  expect(slicePlainHeader(header)).toBeUndefined();
});

it('takes 16 KiB and no more', () => {
  const padded = (length) => 'Digest nc=1, opaque='.padEnd(length, 'a');
  expect(slicePlainHeader(padded(16384))).toMatchObject({ nc: '1' });
  expect(slicePlainHeader(padded(16385))).toBeUndefined();
});
