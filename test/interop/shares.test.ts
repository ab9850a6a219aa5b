// `webdav` before real servers. Their files say what each user has read, changed and removed.
import { chmodSync, mkdirSync, readFileSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { digestAuth } from '../../dist/index.mjs';
import { basic, send } from '../helpers/client.js';
import { nepheleOn, startModDav } from '../helpers/dav.js';
import { tempDir } from '../helpers/files.js';
import { listen } from '../helpers/site.js';
import { may, passes, pathsFrom, requestsOf, tablesOf, toLocations } from '../helpers/table-model.js';
import { provider } from '../helpers/tables.js';

const USERS = ['ann', 'wes'];
const NAMES = [...USERS, 'd'];
const METHODS = ['GET', 'POST', 'PUT', 'PROPFIND', 'DELETE', 'COPY', 'COPY', 'MOVE', 'MOVE'];
/** Each folder holds `f`, and the last level of names are files. */
const FILES = pathsFrom([], NAMES, 3).map((path) => (path.length < 3 ? [...path, 'f'] : path).join('/'));

const SERVERS = {
  async Nephele(context, auth) {
    const root = tempDir();
    return {
      root,
      guarded: await listen(express().use((...args) => auth.current(...args), nepheleOn(root))),
    };
  },
  "Apache's mod_dav behind forwardAuth": (context, auth) =>
    startModDav(context, { verify: (...args) => auth.current.verify(...args) }),
};

/** Each file's text names the path at which it was last seen. */
function filesIn(root) {
  const paths = readdirSync(root, { recursive: true }).filter(
    (path) => !/\.DAV|\.nephelemeta/.test(path) && statSync(join(root, path)).isFile(),
  );
  return new Map(paths.map((path) => [path, readFileSync(join(root, path), 'utf8')]));
}
const stamp = (root, path) => writeFileSync(join(root, path), `[from ${path}]`);
const originsIn = (text) => Array.from(text.matchAll(/\[from (.*?)\]/g), ([, path]) => path);

function reset(root) {
  for (const name of readdirSync(root)) rmSync(join(root, name), { recursive: true });
  for (const path of FILES) {
    mkdirSync(join(root, path, '..'), { recursive: true });
    stamp(root, path);
  }
  for (const path of readdirSync(root, { recursive: true })) chmodSync(join(root, path), 0o777);
}

it.for(Object.keys(SERVERS))(
  'lets no user read, change or remove a file that its plain path refuses her, at %s',
  { timeout: 180_000 },
  async (name, context) => {
    const auth = {};
    const { root, guarded: port } = await SERVERS[name](context, auth);
    const seen = { read: 0, written: 0, refusedForItsTree: 0 };

    async function step(table, request) {
      const { user, method, path, destination, depth } = request;
      const [from, to] = [path, destination].map((names) => `/${names.join('/')}`);
      // Servers loop, or delete the source first, if one of the two holds the other.
      const nests = destination.every((one, i) => one === (path[i] ?? one));
      if ((nests && /COPY|MOVE/.test(method)) || (from === '/' && method === 'DELETE')) return;

      const before = filesIn(root);
      auth.wasRefused = false;
      const { text } = await send(port, {
        method,
        path: from,
        authorization: user && basic(`${user}:secret`),
        headers: { destination: `http://127.0.0.1:${port}${to}`, ...(depth && { depth }) },
        body: method === 'PUT' ? 'new' : [],
      });
      expect(!auth.wasRefused, JSON.stringify(request)).toBe(passes(table, NAMES, request));
      const withoutShares = table.map((one) => ({ ...one, webdav: false }));
      if (auth.wasRefused && passes(withoutShares, NAMES, request)) seen.refusedForItsTree++;

      const after = filesIn(root);
      const written = [...new Set([...before.keys(), ...after.keys()])].filter(
        (file) => before.get(file) !== after.get(file),
      );
      const hrefs = Array.from(text.matchAll(/href>(?:http:\/\/[^/]+)?([^<]+)</g), ([, href]) => href);
      // A listing of one level may name a folder's children.
      const listed = depth === '1' ? [] : [...before.keys()].filter((file) => hrefs.includes(`/${file}`));
      const read = [
        ...originsIn(text + written.map((file) => after.get(file)).join()),
        ...(method === 'PROPFIND' ? listed : []),
      ];
      for (const [kind, files] of Object.entries({ read, write: written }))
        expect(
          files.filter((file) => !may(table, user, kind, file.split('/'))),
          `${kind} by ${JSON.stringify(request)}`,
        ).toEqual([]);
      seen.read += read.length;
      seen.written += written.length;
      for (const file of written) if (after.has(file)) stamp(root, file);
    }

    const property = fc.asyncProperty(
      tablesOf(USERS, NAMES),
      fc.array(requestsOf(USERS, NAMES, METHODS), { minLength: 25, maxLength: 25 }),
      async (generated, requests) => {
        const isRoot = ({ names, exact }) => names.length === 0 && !exact;
        const share = {
          names: [],
          read: 'valid-user',
          write: 'valid-user',
          ...generated.find(isRoot),
          webdav: true,
        };
        const table = [share, ...generated.filter((one) => !isRoot(one))];
        const onFailure = () => (auth.wasRefused = true);
        auth.current = digestAuth({
          realm: 'staff',
          provider,
          basic: () => true,
          onFailure,
          locations: toLocations(table),
        });
        reset(root);
        for (const request of requests) await step(table, request);
      },
    );
    await fc.assert(property, { seed: 4918, numRuns: Number(process.env.RUNS ?? 40) });
    expect(Math.min(...Object.values(seen)), JSON.stringify(seen)).toBeGreaterThan(30);
  },
);
