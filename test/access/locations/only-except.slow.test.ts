// `only` and `except` beside a release, which is built from git history.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { needHistory, loadRelease } from '../../helpers/release.js';
import { fakeRequest, makeAuth } from '../../helpers/site.js';

const isGuarded = async (auth, url) => !(await auth.verify(fakeRequest(undefined, { url }))).ok;

it('guards every plain path that 1.0.0 guarded', async (context) => {
  needHistory(context);
  const release = await loadRelease('dc23a36');
  const written = fc.constantFrom(
    '/a',
    '/a/b',
    '/b/',
    '/a/index.html',
    '/index.html',
    '/a/b.gz',
    '/é',
    '/a%20b',
  );
  const area = fc.record({
    only: fc.array(written, { minLength: 1 }),
    except: fc.array(written, { maxLength: 2 }),
  });
  const name = fc.constantFrom(
    ...'a a b b A %61 index b.br %C3%A9 a%20b a. a.x a;x ;x . .. a# a%2Fb'.split(' '),
    '',
  );
  const urls = fc.array(fc.array(name, { minLength: 1, maxLength: 4 }), { minLength: 30, maxLength: 30 });
  const property = fc.asyncProperty(area, urls, async (options, lists) => {
    const all = { ...options, only: [...options.only, '/c'], realm: 'staff', provider: () => null };
    const [before, now] = [release.digestAuth(all), makeAuth(all)];
    for (const url of lists.map((names) => `/${names.join('/')}`)) {
      if (/^(\/\w+(\.\w+)?)+$/.test(url) && (await isGuarded(before, url)))
        expect(await isGuarded(now, url), url).toBe(true);
    }
  });
  await fc.assert(property, { seed: 4918, numRuns: 200 });
});
