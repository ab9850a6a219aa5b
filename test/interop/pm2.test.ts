// sqliteStore under PM2's cluster mode.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { send, sign } from '../helpers/client.js';
import { tempDir } from '../helpers/files.js';
import { usePm2 } from '../helpers/pm2.js';
import { reservePort, waitForPort } from '../helpers/programs.js';
import { bundleServer } from '../stores/sqlite/helpers.js';

it(
  'keeps its nonces through a reload, and passes each header once meanwhile',
  { timeout: 120_000 },
  async () => {
    const [cwd, port] = [tempDir(), await reservePort()];
    const pm2 = usePm2(cwd, { PORT: port });
    await pm2(`pm2 start ${bundleServer()} -i 3 -- digest.db`);
    await waitForPort(port);

    const { challenge } = await send(port);
    const greetings = new Set();
    let nc = 0;
    async function sendTwice() {
      const authorization = sign(challenge, { nc: ++nc });
      // PM2 may end a worker under an open connection, and its daemon then keeps one that it was handing over.
      const replies = await Promise.all(
        [1, 2].map(() => Promise.race([send(port, { authorization }).catch(() => undefined), sleep(3000)])),
      );
      const statuses = replies.map((reply) => reply?.status).sort();
      if (statuses.includes(undefined)) return;
      expect(statuses).toEqual([200, 401]);
      greetings.add(replies.find(({ status }) => status === 200).text);
    }
    for (let i = 0; i < 30; i++) await sendTwice();
    const before = greetings.size;
    let reloading = true;
    const reloaded = pm2('pm2 reload all').finally(() => (reloading = false));
    while (reloading) await sendTwice();
    await reloaded;
    for (let i = 0; i < 30; i++) await sendTwice();

    expect([before > 1, greetings.size > before]).toEqual([true, true]);
    expect((await send(port, { authorization: sign(challenge) })).status).toBe(401);
  },
);
