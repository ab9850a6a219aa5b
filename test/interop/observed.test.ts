// What morgan, cors and OpenTelemetry see behind guardServer(), beside what they see with the middleware.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { login, send } from '../helpers/client.js';
import { need } from '../helpers/programs.js';
import { behindProductionNginx } from '../helpers/proxies.js';
import { listen } from '../helpers/site.js';
import { serveSnippet, snippet } from '../helpers/snippets.js';
import { socketLogin } from '../helpers/sockets.js';
import { launchChromium } from './clients/index.js';

const APP = readFileSync(join(import.meta.dirname, 'observed-app.ts'), 'utf8');
const RECIPE = snippet('docs/deployment.md', 'morgan').replace('/var/lib/myapp/users', '.digest_pw');
const linesOf = (app, start) =>
  app
    .output()
    .split('\n')
    .filter((line) => line.startsWith(start));

describe('one Express app behind nginx', () => {
  const as = (pair) => ['--digest', '-u', pair];
  const CALLS = [
    ['/', '-X', 'OPTIONS', '-H', 'Origin: https://app.example', '-H', 'Access-Control-Request-Method: PUT'],
    ['/'],
    ['/', ...as('mara:secret')],
    ['/', '--basic', '-u', 'mara:secret'],
    ['/upload', ...as('mara:secret'), '-T', import.meta.filename],
    ['/lan', '-H', 'X-Forwarded-For: 127.0.0.2'],
    ['/lan', '--interface', '127.0.0.2'],
    ['/', ...as('kim:secret')],
    ['/', ...as('broken:secret')],
    ['/', ...as('mara:wrong'), '--interface', '127.0.0.3'],
    ['/', ...as('mara:secret'), '--interface', '127.0.0.3'],
    ['/', ...as('mara:secret')],
  ];

  async function observe(context, env) {
    const app = await serveSnippet(APP, env);
    const curl = await behindProductionNginx(context, app.port);
    const [verdicts, replies] = [[], []];
    for (const [path, ...args] of CALLS) {
      const { status, received } = await curl(path, '--interface', '127.0.0.4', ...args);
      verdicts.push(status);
      replies.push(...received.match(/(?<=HTTP\/1.1 )[2-5]\d\d/g));
      expect(received).toContain('Access-Control-Allow-Origin: https://app.example');
    }
    await expect
      .poll(() => [linesOf(app, 'log').length, linesOf(app, 'span').length])
      .toEqual([replies.length, replies.length]);
    expect(linesOf(app, 'span').map((line) => line.split(' ')[1])).toEqual(replies);
    return { verdicts, log: linesOf(app, 'log'), spans: linesOf(app, 'span') };
  }

  it.for([
    ['started before it', { GUARDS: '1' }],
    ['started after it', { GUARDS: '1', LATE: '1' }],
    ['and a second guard', { GUARDS: '2' }],
  ])(
    'shows the same verdicts, log lines and spans under guardServer, with the tracer %s',
    async ([, env], context) => {
      const expected = await observe(context, { GUARDS: '0' });
      expect(expected.verdicts).toEqual([204, 401, 200, 200, 200, 401, 200, 403, 500, 401, 429, 200]);
      expect(expected.log).toEqual(
        expect.arrayContaining(['log 127.0.0.4 mara GET / 200', 'log 127.0.0.3 - GET / 429']),
      );
      expect(expected.spans).toEqual(
        expect.arrayContaining(['span 200 provider', 'span 500 provider', 'span 401']),
      );
      expect(await observe(context, env)).toEqual(expected);
    },
  );
});

describe("the manual's recipe", () => {
  it("logs each request with a real user's name, refusals and WebSockets included", async () => {
    const code = RECIPE.replace('locations: {', "$& '/': { require: { users: ['mara'] } },").replace(
      '.listen(',
      ".on('upgrade', (req, socket) => socket.resume().end('HTTP/1.1 202 OK\\r\\n\\r\\n')).listen(",
    );
    const app = await serveSnippet(code);
    const headers = { 'x-forwarded-for': '192.0.2.1' };
    expect((await login(app.port, { headers })).text).toBe('Hello, mara\n');
    for (const who of [{ password: 'x' }, { username: 'hush' }, { username: 'kim', password: 'hunter2' }])
      await login(app.port, { headers, ...who });
    await socketLogin(app.port, { headers });
    const logged = () => app.output().match(/(?<=^\S+Z 192\.0\.2\.1 ).*(?= GET \/$)/gm);
    const lines = [
      '200 - mara',
      '401 wrong-password mara - -',
      '401 unknown-user - - -',
      '403 forbidden kim / require',
      '- - mara',
    ];
    await expect.poll(logged).toEqual(lines.flatMap((line) => ['401 missing - - -', line]));
    expect((await send(app.port)).status).toBe(401);
  });

  it('lets Chromium post JSON from the listed origin, and from no other', async (context) => {
    need(context, 'chromium');
    const pages = [1, 2].map(async () => `http://127.0.0.1:${await listen((req, res) => res.end('page'))}`);
    const [listed, other] = await Promise.all(pages);
    const before = snippet('docs/deployment.md', 'cors(', 'js').replace('https://app.example', listed);
    // There is no proxy here.
    const code = RECIPE.replace('before: [log],', before).replace("trustProxy: '127.0.0.1',", '');
    const { port } = await serveSnippet(
      `import cors from 'cors'; ${code.replace("app.get('/',", "app.post('/',")}`,
    );
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ httpCredentials: { username: 'mara', password: 'secret' } });
    async function postFrom(origin) {
      await page.goto(origin);
      const init = {
        method: 'POST',
        credentials: 'include',
        headers: { 'content-type': 'application/json' },
        body: '{}',
      };
      return page.evaluate(
        ([url, init]) => fetch(url, init).then((res) => res.text(), String),
        [`http://127.0.0.1:${port}/`, init],
      );
    }
    expect([await postFrom(listed), await postFrom(other)]).toEqual([
      'Hello, mara\n',
      'TypeError: Failed to fetch',
    ]);
  });
});
