// Ten real clients. Each `get` logs in with the client's own Digest code and gives the last body that it saw.
import { fileURLToPath } from 'node:url';
import DigestFetch from 'digest-fetch';
import { chromium } from 'playwright-core';
import { request } from 'urllib';
import { cleanEnv, find, run } from '../../helpers/programs.js';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

export const HTTPCLIENT_JARS = ['httpclient', 'httpcore', 'commons-logging', 'commons-codec']
  .map((name) => `/usr/share/java/${name}.jar`)
  .join(':');

const program = (needs, toArgs) => ({
  needs,
  get: async (...login) => (await run(find(needs), toArgs(...login), { env: { LC_ALL: 'C.UTF-8' } })).stdout,
});
const python = (needs, library) => program(needs, (...login) => [here('client.py'), library, ...login]);

export const launchChromium = () =>
  chromium.launch({
    executablePath: find('chromium'),
    env: cleanEnv,
    // Keeps the browser's own background requests from leaving the machine.
    args: ['--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });

/** Answers each password prompt as mara. Gives a function that counts them. */
export async function typeAtPrompts(page) {
  let prompts = 0;
  const devtools = await page.context().newCDPSession(page);
  // The page may have cancelled the request meanwhile, or have closed.
  const resume = (command, params) => devtools.send(command, params).catch(() => {});
  devtools.on('Fetch.requestPaused', ({ requestId }) => resume('Fetch.continueRequest', { requestId }));
  devtools.on('Fetch.authRequired', ({ requestId }) => {
    prompts++;
    const authChallengeResponse = { response: 'ProvideCredentials', username: 'mara', password: 'secret' };
    return resume('Fetch.continueWithAuth', { requestId, authChallengeResponse });
  });
  await devtools.send('Fetch.enable', { handleAuthRequests: true });

  return () => prompts;
}

let browser;
export const closeBrowser = async () => (await browser)?.close();

export const CLIENTS = {
  curl: program('curl', (url, user, password) => ['-sL', '--digest', '-u', `${user}:${password}`, url]),
  wget: program('wget', (url, user, password) => [
    '-qO-',
    '--tries=1',
    '--user',
    user,
    '--password',
    password,
    url,
  ]),
  LWP: program('lwp', (...login) => [here('client.pl'), ...login]),
  requests: python('requests', 'requests'),
  httpx: python('httpx', 'httpx'),
  'Python urllib': python('python', 'urllib'),
  Java: program('java', (...login) => ['-XX:TieredStopAtLevel=1', here('Client.java'), ...login]),
  'digest-fetch': {
    get: async (url, user, password) => (await new DigestFetch(user, password).fetch(url)).text(),
  },
  'npm urllib': {
    get: async (url, user, password) =>
      String((await request(url, { digestAuth: `${user}:${password}` })).data),
  },
  Chromium: {
    needs: 'chromium',
    async get(url, username, password) {
      const page = await (
        await (browser ??= launchChromium())
      ).newPage({ httpCredentials: { username, password } });
      try {
        return await (await page.goto(url)).text();
      } finally {
        await page.close();
      }
    },
  },
};
