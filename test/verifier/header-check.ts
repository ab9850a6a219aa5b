// What ncCheck: 'header' must do with every store.
import { expect, it } from 'vitest';
import { readParams, sign } from '../helpers/client.js';
import { SECRET, expectPassed, expectRefused, session, site } from '../helpers/site.js';

export function headerCheckContract(makeStore) {
  const start = async (context, options?) =>
    session({ ncCheck: 'header', store: await makeStore(context), secret: SECRET, ...options });

  it('passes any count, and each header once, however it is respelled', async (context) => {
    const { app, challenge, answer } = await start(context);
    for (const changes of [{ nc: 1000 }, {}, { cnonce: 'other' }]) expectPassed(await answer(changes));
    const header = sign(challenge);
    const { response } = readParams(header);
    for (const authorization of [
      header,
      header.replace(response, response.toUpperCase()),
      header.replaceAll(', ', ' ,'),
      header.replace('qop=auth', 'QOP="auth", extra=1'),
      header.replace('username="mara"', "username*=UTF-8''m%61ra"),
    ]) {
      expectRefused(await app.send({ authorization }), 401, 'replay');
    }
  });

  it('passes one of twenty copies sent at once', async (context) => {
    const { answer } = await start(context);
    const responses = await Promise.all(Array.from({ length: 20 }, () => answer()));
    expect(responses.filter(({ ran }) => ran)).toHaveLength(1);
  });

  it('passes a count again after a redirect, and challenges the old header there', async (context) => {
    const { app, challenge, answer } = await start(context);
    expectPassed(await answer());
    expectRefused(await app.send({ path: '/new', authorization: sign(challenge) }), 401, 'uri-mismatch');
    expectPassed(await app.send({ path: '/new', authorization: sign(challenge, { uri: '/new' }) }));
  });

  it('keeps one-use nonces to one use, and stops a replay without a qop', async (context) => {
    for (const options of [{ nonceLifetime: 0 }, { qop: 'none' }]) {
      const { answer } = await start(context, options);
      expectPassed(await answer());
      expectRefused(await answer({ cnonce: 'other' }), 401, 'replay');
    }
  });

  it('spends the count for an instance that checks counts', async (context) => {
    const store = await makeStore(context);
    const { authorization } = await (await site({ ncCheck: 'header', store, secret: SECRET })).login();
    expectRefused(await (await site({ store, secret: SECRET })).send({ authorization }), 401, 'replay');
  });
}
