// What a flood, a hostile header and a full store cost.
import { FakeResponse, authorization, flat, never, newNonce, request, response, userFile } from './client.js';
import { ours, withRelease } from './libraries.js';
import { type Row, median, memoryInUse, microseconds } from './measure.js';

export async function measureFlood(): Promise<Row[]> {
  const file = userFile(1);
  const rows = Object.entries(await withRelease()).map(([library, make]) => ({
    library,
    middleware: make(file),
    times: [] as number[],
    growth: 0,
  }));
  // The first requests compile code, which is no cost of the flood.
  for (const { middleware } of rows) for (let i = 0; i < 20_000; i++) middleware(request(), response, never);
  for (let round = 0; round < 10; round++) {
    for (const row of rows) {
      const before = memoryInUse();
      const time = microseconds(() => {
        for (let i = 0; i < 100_000; i++) row.middleware(request(), response, never);
      });
      row.times.push(time / 100_000);
      row.growth += memoryInUse() - before;
    }
  }
  return rows.map(({ library, times, growth }) => ({ library, µs: median(times), 'MB kept': growth / 1e6 }));
}

/** Each fills an otherwise complete header up to `room` more bytes. */
const HOSTILE: Record<string, (base: string, room: number) => string> = {
  'many distinct parameters': (base, room) => {
    let extra = '';
    for (let i = 0; extra.length < room - 8; i++) extra += `,${i.toString(36)}_=x`;
    return base + extra;
  },
  'escapes in a name': (base, room) => base.replace('user0', '\\"'.repeat(room / 2)),
  'commas and spaces': (base, room) => base + ', '.repeat(room / 2),
  'an open quote': (base, room) => `${base},x="${','.repeat(room - 4)}`,
  'one known name, repeated': (base, room) => `${base + ',nc=1'.repeat(room / 5 - 1)},=`,
  'a bare value that ends badly': (base, room) => `${base},opaque=${'a'.repeat(room - 9)}"`,
  'spaces after a name': (base, room) => `${base},x${' '.repeat(room - 2)}`,
  'percent escapes in the uri': (base, room) => base.replace('uri="', `uri="${'%7e'.repeat(room / 3)}`),
  'percent escapes in the query': (base, room) => base.replace('id=42', 'a=%2c&'.repeat(room / 6)),
  'username*': (base, room) =>
    base.replace('username="user0"', `username*=UTF-8''${'%C3%AB'.repeat(room / 6 - 1)}`),
  'bytes outside ASCII': (base, room) => base.replace('user0', 'ë'.repeat(room / 2)),
};

export function measureHostileHeaders(): Row[] {
  const middleware = ours(userFile(1));
  const base = authorization('user0', newNonce(middleware), 1).replace(/response="\w/, 'response="x');
  return Object.entries(HOSTILE).map(([shape, fill]) => {
    const headers = [1638, 16_380].map((size) => flat(fill(base, size - base.length)));
    const rounds = Array.from({ length: 21 }, () =>
      headers.map((header) =>
        microseconds(() => {
          for (let i = 0; i < 50; i++) middleware(request(header), response, never);
        }),
      ),
    );
    const [small, large] = [0, 1].map((i) => median(rounds.map((times) => times[i]!)) / 50) as [
      number,
      number,
    ];
    return { shape, 'µs, 1.6 KiB': small, 'µs, 16 KiB': large, ratio: large / small };
  });
}

/** The Map's table doubles, so the cost depends on how full it is. */
export function measureNonceMemory(): Row[] {
  const middleware = ours(userFile(1));
  const before = memoryInUse();
  let tracked = 0;
  const rows = [65_000, 66_000, 100_000].map((nonces) => {
    for (let i = tracked; i < nonces; i++) {
      middleware(
        request(authorization('user0', newNonce(middleware), 1)),
        // The middleware wraps each response that passes.
        new FakeResponse() as unknown as typeof response,
        (error) => (tracked += error ? 0 : 1),
      );
    }
    return { tracked, 'bytes each': (memoryInUse() - before) / tracked };
  });
  // Keeps the store alive through the last measurement.
  newNonce(middleware);
  return rows;
}
