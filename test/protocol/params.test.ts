import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseParams } from '../../src/protocol/params.js';

const NAMES = 'username realm nonce uri response algorithm qop nc cnonce opaque userhash username*'.split(
  ' ',
);
const parse = (header) => parseParams(header, 'Digest'.length);

const text = (characters, minLength) => fc.string({ minLength, unit: fc.constantFrom(...characters) });
const space = fc.constantFrom('', '', ' ', '\t ');
const value = fc.oneof(
  text([...'aZ09_-/=\xe9', '\\\\'], 1).map((bare) => ({ sent: bare, meant: bare })),
  text([...' !#[]~,=/a"\\\xe9', ', nc=1'], 0).map((meant) => ({
    sent: `"${meant.replace(/["\\]/g, '\\$&')}"`,
    meant,
  })),
);
const spelling = fc.record({
  value,
  upper: fc.boolean(),
  gaps: fc.tuple(space, space, space),
  comma: fc.constantFrom(',', ', ', ',,'),
});
/** Each item of `params` is the text of one parameter, and `meant` is what they were written from. */
const list = fc
  .tuple(
    fc.shuffledSubarray([...NAMES, 'other', "x-1.'"], { minLength: 1 }),
    fc.array(spelling, { minLength: 14, maxLength: 14 }),
  )
  .map(([names, spellings]) => ({
    params: names.map((name, i) => {
      const { value, upper, gaps, comma } = spellings[i];
      return `${upper ? name.toUpperCase() : name}${gaps[0]}=${gaps[1]}${value.sent}${gaps[2]}${comma}`;
    }),
    meant: Object.fromEntries(
      names.map((name, i) => [name, spellings[i].value.meant]).filter(([name]) => NAMES.includes(name)),
    ),
  }));

it('reads back every header, in any order, letter case and spacing', () => {
  const property = fc.property(list, ({ params, meant }) => {
    expect(parse(`Digest ${params.join('')}`)).toEqual(meant);
  });
  fc.assert(property, { seed: 7616, numRuns: 1000 });
});

it('names the fault of a damaged parameter, wherever it stands', () => {
  const damage = fc.constantFrom(
    ['flag,', 'name=value'],
    ['=x,', 'name=value'],
    ['a b=x,', 'name=value'],
    ['"a"=x,', 'name=value'],
    ['\xe9=x,', 'name=value'],
    ['a=,', 'no value'],
    ['a=x y,', 'comma'],
    ['a="x"y,', 'comma'],
    ['a=x"y",', 'comma'],
    ['a=1,A=2,', 'twice'],
  );
  const property = fc.property(list, fc.nat(14), damage, ({ params }, place, [param, fault]) => {
    expect(parse(`Digest ${params.toSpliced(place, 0, param).join('')}`)).toMatch(fault);
  });
  fc.assert(property, { seed: 2617, numRuns: 3000 });
});

it.each(NAMES)('refuses a header that has %s twice', (name) => {
  expect(parse(`Digest ${name}="", ${name}=x`)).toBe(`${name} appears twice`);
});

it.each([
  ['Digest\tx=", Digest nc=1', 'closing quote'],
  ['Digest nc=1, flag', 'name=value'],
  ['Digest nc=1, uri', 'name=value'],
])('refuses %j', (header, fault) => {
  expect(parse(header)).toMatch(fault);
});

it('takes 16 KiB and no more', () => {
  const padded = (length) => 'Digest nc=1, opaque='.padEnd(length, 'a');
  expect(parse(padded(16384))).toMatchObject({ nc: '1' });
  expect(parse(padded(16385))).toMatch('16 KiB');
});
