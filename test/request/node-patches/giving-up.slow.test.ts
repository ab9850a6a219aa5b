// No client can stop the process or leave anything open in it, whenever it gives up.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { ROOT } from '../../helpers/files.js';
import { need } from '../../helpers/programs.js';
import { BODY_LIMIT, Quitter, giveUpOften, plans } from '../../helpers/quitters/clients.js';
import { buildRelease, needHistory } from '../../helpers/release.js';

async function expectSurvives(library, execPath?) {
  const options = { execArgv: ['--import', 'tsx', '--no-warnings'], silent: true, execPath };
  const child = fork(join(ROOT, 'test/helpers/quitters/process.ts'), [library], options);
  onTestFinished(() => child.kill());
  const died = child.stderr
    .toArray()
    .then((chunks) => Promise.reject(new Error(`It died: ${chunks.join('')}`)));
  const ask = async () => (child.send('state'), (await once(child, 'message'))[0]);
  const soon = { timeout: 5000 };

  async function giveUp() {
    const quitters = (await once(child, 'message'))[0].map((target) => new Quitter(target));
    onTestFinished(() => quitters.forEach((quitter) => quitter.close()));
    for (const quitter of quitters) {
      const name = `${quitter.target.way} over ${quitter.target.protocol}`;
      await giveUpOften(quitter, plans(Number(process.env.SEED ?? 9113), Number(process.env.RUNS ?? 6)));
      await expect.poll(ask, { ...soon, message: name }).toMatchObject({ streams: 0 });
      // All of bodyMemory is free again, and an upload over the limit comes to an end.
      await expect.poll(() => quitter.upload(BODY_LIMIT), { ...soon, message: name }).toBe(200);
      expect(await quitter.upload(4e6).catch(() => 'a stall'), name).toBe(413);
      quitter.close();
    }
    await expect.poll(ask, soon).toEqual({ sockets: 0, streams: 0, errors: ['DIGEST_AUTH_UPLOAD_ABORTED'] });
  }
  // A client may notice the death first.
  await Promise.race([died, giveUp().catch((error) => sleep(200).then(() => Promise.reject(error)))]);
}

it.for(['this Node', 'node-20.12', 'node-22', 'node-24', 'node-26'])(
  'outlives clients that give up at every stage, on %s',
  (node, context) =>
    expectSurvives(join(ROOT, 'dist/index.mjs'), node === 'this Node' ? undefined : need(context, node)),
);

it('finds the faults of 0b59167', async (context) => {
  needHistory(context);
  await expect(expectSurvives(buildRelease('0b59167'))).rejects.toThrow(/It died|over HTTP\/2/);
});
