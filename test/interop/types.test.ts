import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { compile, consumerProject } from '../helpers/consumer.js';
import { ROOT } from '../helpers/files.js';

it("needs no cast with any host's request, and refuses the wrong one", async () => {
  const cwd = consumerProject();
  copyFileSync(join(ROOT, 'test/hosts/types.mts'), join(cwd, 'types.mts'));
  expect(await compile(cwd, '--noEmit')).toBe('');
});

it('lets an app read `data` without declaring it', async () => {
  const cwd = consumerProject();
  const code = `import 'express-digest-auth';
    export const id = (req: import('node:http').IncomingMessage): number => req.digestAuth?.data.id;`;
  writeFileSync(join(cwd, 'data.cts'), code);
  expect(await compile(cwd, '--noEmit')).toBe('');
});
