import { spawn } from 'node:child_process';
import { expect, onTestFinished } from 'vitest';
import { login } from './client.js';
import { ROOT, tempDir } from './files.js';
import { freePort, waitForOutput } from './programs.js';

/** Starts an example, and checks that the address which it prints is protected and lets mara in. */
export async function startExample(name, { args = [], env, ready = /curl .*\n/ } = {}) {
  const port = await freePort();
  const child = spawn(process.execPath, ['--import', 'tsx', `examples/${name}.ts`, ...args], {
    cwd: ROOT,
    env: { ...process.env, PORT: port, TMPDIR: tempDir(), ...env },
  });
  onTestFinished(() => child.kill());
  const [, path] = new RegExp(`127.0.0.1:${port}(.*)'`).exec(await waitForOutput(child, ready));
  expect(await login(port, { path, password: 'wrong' })).toMatchObject({
    status: 401,
    text: expect.not.stringContaining('Hello'),
  });
  expect((await login(port, { path })).text).toMatch(/^Hello, mara/);
  return port;
}
