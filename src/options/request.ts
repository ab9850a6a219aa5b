// What a digest is checked against: the request's target and its body.
import type { BodyRoom } from '../hosts/held-body.js';
import type { View } from '../hosts/view.js';
import { checkSize } from '../support/checks.js';
import { show } from '../support/errors.js';
import { type FromRequest, type Given, callNow, checkTextCallback, wrong } from './checks.js';

export interface RequestOptions {
  readonly requestUri: FromRequest<string> | undefined;
  readonly mayDropQuery: (request: View) => boolean;
  readonly bodyRoom: BodyRoom;
}

export function requestOptions(given: Given): RequestOptions {
  const { requestUri, queryStringHack, bodyLimit = '1M', bodyMemory } = given;
  const limit = checkSize('digestAuth: bodyLimit', bodyLimit);
  const free = bodyMemory === undefined ? 64 * limit : checkSize('digestAuth: bodyMemory', bodyMemory);
  return {
    requestUri: checkTextCallback('requestUri', requestUri),
    mayDropQuery: checkQueryStringHack(queryStringHack),
    bodyRoom: { limit, free },
  };
}

function checkQueryStringHack(value: unknown = false): RequestOptions['mayDropQuery'] {
  if (typeof value === 'boolean') return () => value;
  // Unlike test(), search() keeps no state for a RegExp with the g flag.
  if (value instanceof RegExp)
    return (request) => ((request.header('user-agent') as string | undefined) ?? '').search(value) !== -1;
  if (typeof value === 'function') {
    return ({ original }) => callNow('queryStringHack', value as FromRequest<unknown>, original) === true;
  }
  throw wrong(
    'queryStringHack',
    'true, a RegExp or a function',
    show(value),
    'Use /MSIE/ for old Internet Explorer.',
  );
}
