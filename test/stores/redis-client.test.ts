// When a command is sent to Redis, and when it fails at once.
import { Redis } from 'ioredis';
import { createClient } from 'redis';
import { expect, it, onTestFinished, vi } from 'vitest';
import { ScriptRunner } from '../../src/stores/redis/client.js';
import { connectTo, emptyRedis } from '../helpers/fleet.js';

const ask = (runner) => runner.run('return 7', [], []).catch(({ message }) => message);

function skipAhead(ms) {
  const then = performance.now() + ms;
  vi.spyOn(performance, 'now').mockReturnValue(then);
}

const CONNECTING = {
  redis(url) {
    const client = createClient({ url });
    void client.connect();
    onTestFinished(() => client.destroy());
    return client;
  },
  ioredis(url) {
    const client = new Redis(url);
    onTestFinished(() => client.disconnect());
    return client;
  },
};

it.for(Object.keys(CONNECTING))('lets 100 wait for the first connection of %s', async (library, context) => {
  const runner = new ScriptRunner(CONNECTING[library]((await emptyRedis(context)).url));
  expect(await Promise.all(Array.from({ length: 150 }, () => ask(runner)))).toEqual([
    ...Array(100).fill('7'),
    ...Array(50).fill(expect.stringContaining('not connected')),
  ]);
});

it('does not take a quiet spell for an outage', async (context) => {
  const runner = new ScriptRunner(await connectTo('redis', await emptyRedis(context)));
  await ask(runner);
  skipAhead(3000);
  expect(await ask(runner)).toBe('7');
});

it('tries again after the client has lost a command', async (context) => {
  const client = await connectTo('redis', await emptyRedis(context));
  vi.spyOn(client, 'eval').mockReturnValueOnce(new Promise(() => {}));
  const runner = new ScriptRunner(client);
  void ask(runner);
  skipAhead(3000);
  expect(await ask(runner)).toMatch('has not answered');
  skipAhead(3000);
  expect(await ask(runner)).toBe('7');
});
