// A library that hands our values on. Its declarations must name the type of each.
import type { Request } from 'express';
import * as lib from 'express-digest-auth';
import { answerChallenge, signAs } from 'express-digest-auth/testing';

export const providers = [
  lib.htdigestFile('a'),
  lib.dbmFile('a'),
  lib.keyValue(new Map()),
  lib.staticUsers({}),
];
export const stores = { memory: lib.memoryStore(), sqlite: lib.sqliteStore('a') };
const login = { realm: 'a', provider: providers };

export const plain = lib.digestAuth(login);
export const forExpress = lib.digestAuth({ ...login, skip: (req: Request) => req.path === '/' });
export const forFetch = lib.digestAuth<globalThis.Request>(login);
export const { verify } = plain;
export const outcome = forFetch.verify(new globalThis.Request('http://a.test'));
export const found = providers[0]({ username: 'a', realm: 'a', hash: 'MD5', userhash: false }, {});
export const explained = lib.explain(forExpress, { url: '/' });
export const moving = [
  lib.digestAuth<globalThis.Request>({ realm: 'a', provider: lib.withPrevious('a', 'b') }),
  lib.digestAuth<globalThis.Request>({ realm: 'a', provider: lib.withPrevious(providers, 'b') }),
  lib.digestAuth({
    realm: 'a',
    provider: lib.withPrevious((query, req) => (req.headers.a ? null : undefined), 'b'),
  }),
  lib.withPrevious((query, req: Request) => (req.path ? null : undefined), ['b', providers[0]]),
];
export const forward = lib.forwardAuth(plain);

declare function argumentsOf<Args extends unknown[]>(fn: (...args: Args) => unknown): Args;
export const wrapped = {
  digestAuth: argumentsOf(lib.digestAuth),
  middleware: argumentsOf(plain),
  verify: argumentsOf(verify),
  explain: argumentsOf(lib.explain),
  withPrevious: argumentsOf(lib.withPrevious),
  guardServer: argumentsOf(lib.guardServer),
  toResponse: argumentsOf(lib.toResponse),
  redisStore: argumentsOf(lib.redisStore),
  setPassword: argumentsOf(lib.setPassword),
  deleteUser: argumentsOf(lib.deleteUser),
  answerChallenge: argumentsOf(answerChallenge),
  signAs: argumentsOf(signAs),
};
export const spread = (
  a: lib.SiteOptions,
  b: lib.LocationOptions,
  c: lib.GuardServerOptions,
  d: lib.Refusal,
) => [{ ...a }, { ...b }, { ...c }, { ...d }, a.throttle?.limiter.get('a')];
