// Shows a plain `{ method, url, headers }` to the verifier, as an RTSP or TR-069 server makes it.
import type { IncomingMessage } from 'node:http';
import { withoutRtspOrigin } from '../protocol/uri.js';
import { NodeView } from './node-view.js';
import type { CheckedFacts, PlainRequest, RequestUri } from './view.js';

/** It extends NodeView because the object may also have members of Node's request, such as `socket` or `secure`. */
export class PlainView extends NodeView {
  readonly #headers = new Map<string, string[]>();

  constructor(request: PlainRequest, requestUri: RequestUri | undefined, facts: CheckedFacts) {
    super(request as IncomingMessage, requestUri, facts);
    for (const [name, value] of Object.entries(request.headers)) {
      const key = name.toLowerCase();
      const values = [value ?? []].flat().map(String);
      if (values.length > 0) this.#headers.set(key, [...(this.#headers.get(key) ?? []), ...values]);
    }
  }

  override targets(): string[] {
    return super.targets().map(withoutRtspOrigin);
  }

  /** A repeated header is joined, as in HTTP. Two Authorization headers then fail to parse. */
  override header(name: string): unknown {
    return this.#headers.get(name)?.join(', ') ?? super.header(name);
  }

  override isRepeated(name: string): boolean {
    return (this.#headers.get(name)?.length ?? 0) > 1 || super.isRepeated(name);
  }
}
