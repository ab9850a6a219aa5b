// What a digest is checked against: the request's target and its body.
import type { BodyRoom } from '../request/held-body.js';
import { checkSize } from '../support/arguments.js';
import type { FromRequest } from '../support/callbacks.js';
import { type RawOptions, checkTextCallback } from './raw-options.js';

export interface RequestOptions {
  readonly requestUri: FromRequest<string> | undefined;
  readonly bodyRoom: BodyRoom;
}

export function requestOptions(raw: RawOptions): RequestOptions {
  const { requestUri, bodyLimit = '1M', bodyMemory } = raw;
  const limit = checkSize('digestAuth: bodyLimit', bodyLimit);
  const free = bodyMemory === undefined ? 64 * limit : checkSize('digestAuth: bodyMemory', bodyMemory);
  return {
    requestUri: checkTextCallback('requestUri', requestUri),
    bodyRoom: { limit, free },
  };
}
