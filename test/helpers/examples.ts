import { spawn } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { login } from './client.js';
import { consumerProject } from './consumer.js';
import { ROOT, tempDir } from './files.js';
import { waitForOutput } from './programs.js';

/**
 * Starts an example, and checks that the address which it prints is protected and lets mara in.
 * `edit` holds the arguments of a replace(), for a copy with the settings that a user would add.
 */
export async function startExample(name, { args = [], env, edit, check = true, ready = /curl .*\n/ } = {}) {
  const cwd = edit ? consumerProject() : ROOT;
  if (edit) {
    cpSync(join(ROOT, 'examples'), join(cwd, 'examples'), { recursive: true });
    writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
    const path = join(cwd, `examples/${name}.ts`);
    writeFileSync(path, readFileSync(path, 'utf8').replace(...edit));
  }
  const child = spawn(process.execPath, ['--import', 'tsx', `examples/${name}.ts`, ...args], {
    cwd,
    env: { ...process.env, PORT: '0', TMPDIR: tempDir(), ...env },
  });
  onTestFinished(() => child.kill());
  const [, digits, path] = /127\.0\.0\.1:(\d+)(.*)'/.exec(await waitForOutput(child, ready));
  const port = Number(digits);
  if (!check) return port;
  expect(await login(port, { path, password: 'wrong' })).toMatchObject({
    status: 401,
    text: expect.not.stringContaining('Hello'),
  });
  expect((await login(port, { path })).text).toMatch(/^Hello, mara/);
  return port;
}
