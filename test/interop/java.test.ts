// What is particular to Java's clients.
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { mustRun, need, run } from '../helpers/programs.js';
import { listen, makeAuth } from '../helpers/site.js';
import { read } from '../helpers/snippets.js';
import { HTTPCLIENT_JARS } from './clients/index.js';

const source = (name) => join(import.meta.dirname, 'clients', name);
async function serve(options?) {
  const auth = makeAuth(options);
  return `http://127.0.0.1:${await listen((req, res) => auth(req, res, () => res.end('in')))}`;
}

it('lets Apache HttpClient 4 in after it has signed its first request with a nonce of its own', async (context) => {
  const args = [
    '-cp',
    HTTPCLIENT_JARS,
    source('Preemptive.java'),
    await serve(),
    'staff=',
    'staff=whatever',
    'some realm=1',
  ];
  expect(await mustRun(need(context, 'httpclient'), args)).toBe('200\n200\n200\n');
});

it.for([
  ['MD5', [], false],
  [['SHA-256', 'MD5'], [], false],
  [['MD5', 'SHA-256'], [], true],
  ['SHA-256', [], true],
  ['MD5', read('docs/clients.md').match(/-Dhttp[^`]+/g), true],
])(
  "offers %j to Java 21's HttpURLConnection, started with %j",
  async ([algorithm, flags, getsIn], context) => {
    const args = [...flags, source('Client.java'), await serve({ algorithm }), 'mara', 'secret'];
    const { stdout, stderr } = await run(need(context, 'java-21'), args);
    expect([stdout, stderr.includes('response code: 401')]).toEqual(getsIn ? ['in', false] : ['', true]);
  },
);
