// What a digest is checked against: the request's target and its body.
import type { BodyRoom } from '../request/held-body.js';
import { checkSize } from '../support/arguments.js';
import type { FromRequest } from '../support/callbacks.js';
import { show } from '../support/errors.js';
import { type RawOptions, checkTextCallback, wrong } from './raw-options.js';

export interface RequestOptions {
  readonly requestUri: FromRequest<string> | undefined;
  readonly queryStringHack: boolean | RegExp | FromRequest<unknown>;
  readonly bodyRoom: BodyRoom;
}

export function requestOptions(raw: RawOptions): RequestOptions {
  const { requestUri, queryStringHack, bodyLimit = '1M', bodyMemory } = raw;
  const limit = checkSize('digestAuth: bodyLimit', bodyLimit);
  const free = bodyMemory === undefined ? 64 * limit : checkSize('digestAuth: bodyMemory', bodyMemory);
  return {
    requestUri: checkTextCallback('requestUri', requestUri),
    queryStringHack: checkQueryStringHack(queryStringHack),
    bodyRoom: { limit, free },
  };
}

function checkQueryStringHack(value: unknown = false): RequestOptions['queryStringHack'] {
  if (typeof value === 'boolean' || value instanceof RegExp) return value;
  if (typeof value === 'function') return value as FromRequest<unknown>;
  throw wrong(
    'queryStringHack',
    'true, a RegExp or a function',
    show(value),
    'Use /MSIE/ for old Internet Explorer.',
  );
}
