// The programs and steps of docs/devices.md, and the examples for RTSP and ONVIF.
import { once } from 'node:events';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Cam } from 'onvif';
import { describe, expect, it, onTestFinished } from 'vitest';
import { digestAuth, staticUsers } from '../../dist/index.mjs';
import { cli } from '../helpers/cli.js';
import { login, send, sign } from '../helpers/client.js';
import { startExample } from '../helpers/examples.js';
import { entry, tempDir } from '../helpers/files.js';
import { mustRun, need, run } from '../helpers/programs.js';
import { listen } from '../helpers/site.js';
import { projectWith, runCommands, serveSnippet, snippet, snippetsOf } from '../helpers/snippets.js';
import { CLIENTS } from './clients/index.js';

const PAGE = 'docs/devices.md';
const SOON = { timeout: 5000, interval: 250 };

function projectWithDevices(names, password = 'secret') {
  const cwd = projectWith('');
  writeFileSync(
    join(cwd, 'devices.htdigest'),
    names.map((name) => `${entry(name, password, 'devices')}\n`).join(''),
  );
  return cwd;
}

it('has a test here for each program', () => {
  expect(snippetsOf(PAGE)).toEqual(['refusalOf', '/cwmp', 'withPrevious'].map((text) => snippet(PAGE, text)));
});

it('lets a user watch an RTSP stream, and nobody record', async () => {
  const cwd = projectWithDevices(['mara']);
  const { port } = await serveSnippet(
    `${snippet(PAGE, 'refusalOf')}
    (await import('node:http')).createServer(async ({ url, headers }, res) => {
      const refusal = await refusalOf(url.slice(1), 'rtsp://cam.example/live', { Authorization: headers.authorization });
      res.writeHead(refusal?.status ?? 200, refusal?.headers).end();
    }).listen(3000, '127.0.0.1');`,
    {},
    cwd,
  );
  async function statusOf(method, password?) {
    const { status, challenge } = await send(port, { path: `/${method}` });
    if (status !== 401 || !password) return status;
    const authorization = sign(challenge, { method, uri: 'rtsp://cam.example/live', password });
    return (await send(port, { path: `/${method}`, authorization })).status;
  }
  const attempts = [['PLAY'], ['PLAY', 'wrong'], ['PLAY', 'secret'], ['RECORD', 'secret']];
  expect(await Promise.all(attempts.map((args) => statusOf(...args)))).toEqual([401, 401, 200, 403]);
});

describe('the RTSP example', () => {
  const start = () => startExample('rtsp/server', { check: false, ready: /ffmpeg .*\n/ });

  /** Gives a function that sends one request, and gives the head of its reply. */
  function connectTo(port) {
    const socket = connect(port, '127.0.0.1').setEncoding('latin1');
    onTestFinished(() => socket.destroy());
    return async (method, url, authorization?) => {
      const headers = `CSeq: 1\r\nTransport: RTP/AVP/TCP\r\n${authorization ? `Authorization: ${authorization}\r\n` : ''}`;
      socket.write(`${method} ${url} RTSP/1.0\r\n${headers}\r\n`);
      return (await once(socket, 'data'))[0];
    };
  }

  it('plays to ffmpeg as mara, and to nobody else', async (context) => {
    const [port, file] = [await start(), join(tempDir(), 'tone.wav')];
    const record = (login) =>
      run(need(context, 'ffmpeg'), ['-t', '0.5', '-i', `rtsp://${login}127.0.0.1:${port}/live`, file]);
    expect((await record('')).stderr).toContain('401');
    expect((await record('mara:wrong@')).stderr).toContain('401');
    expect((await record('kim:hunter2@')).stderr).toContain('403');
    expect((await record('mara:secret@')).code).toBe(0);
    expect(readFileSync(file).length).toBeGreaterThan(7000);
  });

  it("takes live555's habits, but no replay and no header for another stream", async () => {
    const port = await start();
    const [ask, base] = [connectTo(port), `rtsp://127.0.0.1:${port}`];
    const [, realm, nonce] = /Digest realm="(.*?)", nonce="(.*?)"/.exec(
      await ask('DESCRIBE', `${base}/live`),
    );
    const signed = (method, path) => sign(`realm="${realm}", nonce="${nonce}"`, { method, uri: base + path });
    const statusOf = async (method, path, signedPath) =>
      (await ask(method, base + path, signed(method, signedPath))).split(' ')[1];

    expect(await statusOf('SETUP', '/live/track0', '/live/')).toBe('200');
    expect(await ask('SETUP', `${base}/live/track0`, signed('SETUP', '/live/'))).toMatch(
      /nonce="\w+", stale=true/,
    );
    expect(await statusOf('SETUP', '/live/track0', '/other/')).toBe('401');
    expect(await statusOf('SETUP', '/live/track0', '/')).toBe('401');
    expect(await statusOf('PLAY', '/live/track0', '/live/')).toBe('401');
    expect(await statusOf('RECORD', '/live', '/live')).toBe('403');
  });

  it('gives a stranger nothing, and outlives one who sends junk', async () => {
    const port = await start();
    await once(connect(port, '127.0.0.1').end('junk\r\n\r\n').resume(), 'close');
    const ask = connectTo(port);
    for (const method of ['DESCRIBE', 'SETUP', 'PLAY', 'RECORD'])
      for (const path of ['/live', '/live/track0', '/%6cive', '/a/../live'])
        expect(await ask(method, `rtsp://127.0.0.1:${port}${path}`)).toMatch(
          /^RTSP\/1.0 40[13] [^]*\r\n\r\n$/,
        );
  });
});

it("takes a TR-069 device's calls, with a signed body or an empty one", async (context) => {
  const cwd = projectWith('');
  const [addDevice, , curl] = snippet(PAGE, 'acs.mts', 'sh').split('\n');
  await runCommands(addDevice, cwd);
  const { port, output } = await serveSnippet(snippet(PAGE, '/cwmp'), {}, cwd);
  need(context, 'curl');
  await mustRun('sh', ['-c', `${curl.replace('3000', port).replace('door', 'door:secret')} --fail`]);

  const call = { path: '/cwmp', method: 'POST', username: 'door', qop: 'auth-int' };
  const { challenge, status } = await send(port, { ...call, body: 'a' });
  const authorization = sign(challenge, { ...call, uri: '/cwmp', body: 'a' });
  expect([status, (await send(port, { ...call, authorization, body: 'b' })).status]).toEqual([401, 401]);
  for (const body of ['é', '']) expect((await login(port, { ...call, body })).status).toBe(204);
  await expect.poll(output).toBe('door sent 11 bytes\ndoor sent 2 bytes\ndoor sent 0 bytes\n');
});

describe('the ONVIF example', () => {
  it("tells npm's onvif about the device, but only with the right password", async () => {
    const port = await startExample('onvif', { check: false });
    function describeDevice(password) {
      const options = { hostname: '127.0.0.1', port, username: 'mara', password };
      const camera = new Cam({ ...options, useWSSecurity: false, autoconnect: false });
      const call = (name) => promisify(camera[name]).call(camera);
      return call('getSystemDateAndTime').then(() => call('getDeviceInformation'));
    }
    expect(await describeDevice('secret')).toMatchObject({ model: 'Hello, camera' });
    await expect(describeDevice('wrong')).rejects.toThrow();
  });

  it('tells a stranger the time and nothing else', async () => {
    const port = await startExample('onvif', { check: false });
    const post = (body) => send(port, { path: '/onvif/device_service', method: 'POST', body });
    expect((await post('<Body><GetSystemDateAndTime/></Body>')).text).toContain('UTCDateTime');
    for (const body of [
      '',
      '<Body><GetDeviceInformation/></Body>',
      '<Body><GetDeviceInformation/><GetSystemDateAndTime/></Body>',
      '<Header><GetSystemDateAndTime/></Header><Body><GetDeviceInformation/></Body>',
    ])
      expect((await post(body)).status, body).toBe(401);
    const both = '<!-- <Body><GetSystemDateAndTime/> --><Body><GetDeviceInformation/></Body>';
    expect((await post(both)).text).not.toContain('Hello');
  });
});

it('serves old and new clients on one URL, and takes no header twice', async (context) => {
  const options = new Function(`return { ${snippet(PAGE, "'none'", 'js')} }`)();
  const auth = digestAuth({ realm: 'devices', provider: staticUsers({ mara: 'secret' }), ...options });
  const port = await listen((req, res) => auth(req, res, () => res.end(req.digestAuth.qop)));
  need(context, 'httpx');
  expect(await CLIENTS.httpx.get(`http://127.0.0.1:${port}/`, 'mara', 'secret')).toContain('auth');
  const { text, authorization } = await login(port, { qop: undefined });
  expect([text, (await send(port, { authorization })).challenge]).toEqual([
    'none',
    expect.stringContaining('stale=true'),
  ]);
});

describe('a fleet', () => {
  async function startFleet(context) {
    const cwd = projectWithDevices(['camera', 'door'], 'old');
    const [current, previous] = ['devices.htdigest', 'devices.old.htdigest'].map((name) => join(cwd, name));
    copyFileSync(current, previous);
    const app =
      "(await import('express')).default().use(auth, (req, res) => res.end()).listen(3000, '127.0.0.1');";
    const { port, output } = await serveSnippet(snippet(PAGE, 'withPrevious') + app, {}, cwd);
    const flags = ['-s', '-o', '/dev/null', '-w', '%{http_code}', '--digest', `http://127.0.0.1:${port}/`];
    const curl = (pair) => mustRun(need(context, 'curl'), [...flags, '-u', pair]);
    return { cwd, current, previous, output, curl };
  }

  it('changes its password with no outage and no restart', async (context) => {
    const { current, previous, output, curl } = await startFleet(context);
    for (const name of ['door', 'camera']) await cli([current, 'devices', name], 'new');
    await expect.poll(() => curl('camera:new'), SOON).toBe('200');
    expect([await curl('door:old'), await curl('door:other')]).toEqual(['200', '401']);
    await expect.poll(output).toBe('Old password: door at 127.0.0.1\n');

    writeFileSync(previous, '');
    await expect.poll(() => curl('door:old'), SOON).toBe('401');
    expect([await curl('door:new'), await curl('camera:new')]).toEqual(['200', '200']);
    expect(output()).not.toContain('Warning');
  });

  it('keeps a stolen device out, even after its name gets a new password', async (context) => {
    const { cwd, current, curl } = await startFleet(context);
    expect(await runCommands(snippet(PAGE, '--disable', 'sh'), cwd)).toMatch(/door.*\n$/);
    await expect.poll(() => curl('door:old'), SOON).toBe('401');
    await cli([current, 'devices', 'door'], 'replacement');
    await expect.poll(() => curl('door:replacement'), SOON).toBe('200');
    expect([await curl('door:old'), await curl('camera:old')]).toEqual(['401', '200']);
  });

  it('gets a warning if the old file was forgotten', async (context) => {
    const { current, output, curl } = await startFleet(context);
    await cli(['--disable', current, 'devices', 'door']);
    await expect.poll(() => curl('door:old'), SOON).toBe('401');
    await expect.poll(output).toMatch(/DIGEST_AUTH_OLD_PASSWORD.*"door"/);
  });
});
