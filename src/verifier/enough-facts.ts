// What verify() cannot judge from the request that it was given. An error says so, where a refusal would not.
import type { Demands } from '../access/locations/policy.js';
import type { Config } from '../config/index.js';
import { FetchView } from '../request/fetch-view.js';
import type { RequestFacts, View } from '../request/view.js';
import { ourTypeError } from '../support/errors.js';

export function checkEnoughFacts(config: Config, demands: Demands, request: View, facts: RequestFacts): void {
  const { goesByAddress, logins } = demands;
  const isQuestion =
    (request.original as Request).method === 'GET' && !['GET', 'HEAD', undefined].includes(facts.method);
  if (isQuestion && logins[0]?.qops.includes('auth-int'))
    throw lack("auth-int needs the client's body, which a GET under forward auth lacks. Use qop 'auth'.");

  if (!(request instanceof FetchView) || facts.address !== undefined) return;
  if (goesByAddress || config.throttle?.byAddress) {
    const cause = `${goesByAddress ? 'allowFrom' : 'throttle'} needs the client's address, and a fetch Request has none`;
    throw lack(`${cause}. Pass verify(request, { address }).`);
  }
}

const lack = (what: string): TypeError => ourTypeError('SETUP', `verify: ${what}`);
