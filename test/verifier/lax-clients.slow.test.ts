// Lax clients on a real Redis.
import { describe, it } from 'vitest';
import { redisStore } from '../../src/index.js';
import { connectTo, emptyRedis } from '../helpers/fleet.js';
import { SECRET, expectPassed, expectRefused, session } from '../helpers/site.js';
import { headerCheckContract } from './header-check.js';

const onRedis = async (context) => redisStore(await connectTo('redis', await emptyRedis(context)));

describe("ncCheck: 'header'", () => headerCheckContract(onRedis));

it("takes only the request's own cnonce on a shared store", async (context) => {
  const { answer } = await session({
    algorithm: 'MD5-sess',
    store: await onRedis(context),
    secret: SECRET,
  });
  expectPassed(await answer({ cnonce: 'first' }));
  expectRefused(await answer({ nc: 2, keyCnonce: 'first' }), 401, 'wrong-password');
  expectPassed(await answer({ nc: 2 }));
});
