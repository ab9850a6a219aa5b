// Which sites' pages may open a WebSocket. A browser signs an upgrade for any page, and CORS does not apply.
import { show, usageError } from '../../support/errors.js';

const ORIGIN = /^[a-z][a-z\d+.-]*:\/\/[^/\\?#*@,\s]+\/?$/i;

const parse = (url: string): URL | undefined => (URL.canParse(url) ? new URL(url) : undefined);

/** Gives each origin as a browser spells it. */
export function checkOrigins(option: unknown = []): string[] {
  return [option].flat().map((origin) => {
    const url = typeof origin === 'string' && ORIGIN.test(origin) && parse(origin);
    if (url) return `${url.protocol}//${url.host}`;
    const remedy = "Name each in full, with no path or wildcard: ['https://app.example'].";
    throw usageError('guardServer: origins', 'an origin or a list of origins', show(origin), remedy);
  });
}

/** Whether an Origin header names another host. Scheme and port are not compared, because a proxy changes them. */
export function isFromOtherSite(origin: string, host = ''): boolean {
  const name = parse(origin)?.hostname;
  return !name || name !== parse(`http://${host}`)?.hostname;
}
