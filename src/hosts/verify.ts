// auth.verify(): the verdict on a request, with no response written.
import { types } from 'node:util';
import type { Policy } from '../access/locations/policy.js';
import { toWire } from '../protocol/text.js';
import { viewOf } from '../request/choose-view.js';
import { FetchView } from '../request/fetch-view.js';
import type { CheckedFacts, RequestView } from '../request/view.js';
import { checkKeys } from '../support/arguments.js';
import { kindOf, ourTypeError, usageError } from '../support/errors.js';
import type { Outcome } from '../types.js';
import { accept } from '../verifier/acceptance.js';
import type { Config } from '../verifier/config.js';
import { decide, failure } from '../verifier/decide.js';

export async function verifyOnly(config: Config, req: object, given: unknown): Promise<Outcome> {
  const facts = checkFacts(given);
  const request = viewOf(req, facts, config.requestUri);
  try {
    const policy = config.policyFor(request);
    if (!policy.isOpen) checkEnoughFacts(config, policy, request, facts);
    const outcome = await decide(config, policy, request);
    if (!outcome) return accept();
    // `private` is not enumerable, so that an outcome is logged and compared by its three other fields.
    if (outcome.ok && policy.marksPrivate) Object.defineProperty(outcome, 'private', { value: true });
    return outcome;
  } catch (error) {
    throw failure(req, error);
  }
}

function checkFacts(given: unknown = {}): CheckedFacts {
  const names = ['method', 'uri', 'address'] as const;
  const facts = checkKeys('verify: the second argument', given, [...names, 'body']);
  const [method, uri, address] = names.map((name) => {
    const value = facts[name];
    if (value === undefined || (typeof value === 'string' && value !== '')) return value;
    throw usageError(`verify: ${name}`, 'text', kindOf(value), 'Pass a string, or leave it out.');
  });
  // A uri as it was sent has no character above 0xFF. One that does has been decoded, so it is encoded again.
  return {
    method,
    uri: uri && /[^\0-\xff]/.test(uri) ? toWire(uri) : uri,
    address,
    body: checkBody(facts.body),
  };
}

function checkBody(body: unknown): Uint8Array | undefined {
  if (body === undefined || types.isUint8Array(body)) return body;
  if (typeof body === 'string') return Buffer.from(body);
  if (types.isArrayBuffer(body)) return new Uint8Array(body);
  const remedy = "Pass the body as it was sent, before it is parsed, or '' if there is none.";
  throw usageError('verify: body', 'text or bytes', kindOf(body), remedy);
}

/** Throws if the request lacks something that an option needs. A refusal would hide that mistake from the app's author. */
function checkEnoughFacts(config: Config, policy: Policy, request: RequestView, facts: CheckedFacts): void {
  const { goesByAddress, logins } = policy;
  const isSubrequest =
    (request.original as Request).method === 'GET' && !['GET', 'HEAD', undefined].includes(facts.method);
  if (isSubrequest && !facts.body && logins[0]?.qops.includes('auth-int'))
    throw lack("auth-int needs the client's body, which a GET under forward auth lacks. Use qop 'auth'.");

  if (!(request instanceof FetchView) || facts.address !== undefined) return;
  if (goesByAddress || config.throttle?.byAddress) {
    const cause = `${goesByAddress ? 'allowFrom' : 'throttle'} needs the client's address, and a fetch Request has none`;
    throw lack(`${cause}. Pass verify(request, { address }).`);
  }
}

const lack = (what: string): TypeError => ourTypeError('SETUP', `verify: ${what}`);
