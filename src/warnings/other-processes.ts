// Notices that several processes serve one site, each with nonces of its own.
import { MAX_SKEW_MS, type NonceIssuer } from '../protocol/nonce.js';
import { warnOnce } from './emit.js';

const ENOUGH_NONCES = 3;
const thisProcess = {};

/** Warns once for the whole process. `evidence` says how the other processes were noticed. */
export function warnOfOtherProcesses(evidence: string): void {
  warnOnce(
    thisProcess,
    'CLUSTER',
    `digestAuth() ${evidence}. Each process keeps its nonces to itself, so logins fail when they reach another. ` +
      "On one machine, give every process store: sqliteStore('digest.db'). " +
      'On several, give each store: redisStore(client) and the same secret. ' +
      "In production, give sqliteStore() an absolute path outside the app's folder.",
  );
}

/** Gives a function to call with each nonce that came with a right digest, but without our signature. */
export function watchForOtherProcesses(issuer: NonceIssuer): (id: string) => void {
  // A nonce from before this time may be from this same server before a restart, which is no mistake.
  const startedAt = Date.now();
  const times = new Set<number>();
  return (id) => {
    const time = issuer.claimedTime(id) ?? 0;
    if (times.size === ENOUGH_NONCES || !(time > startedAt && time < Date.now() + MAX_SKEW_MS)) return;
    if (times.add(time).size === ENOUGH_NONCES)
      warnOfOtherProcesses('keeps getting right passwords on nonces that another process issued');
  };
}
