// What a request has to meet. `Login` is how users log in at a place: its realm, providers, algorithms and so on.
import type { AddressMatcher } from '../access/addresses.js';
import type { Rule } from '../access/require.js';
import type { Offer } from '../protocol/challenge.js';
import type { View } from '../request/view.js';

export interface LoginTerms extends Offer {
  readonly bindTo: unknown;
  readonly marksPrivate: boolean;
}

/** An `allowFrom` that must hold. */
export interface Fence {
  /** As it was written. The top level has none. */
  readonly location: string | undefined;
  readonly allows: AddressMatcher;
}

/** Who may read at one location, or who may write. Where anyone may, there is no gate. */
export interface Gate<Login> {
  readonly location: string | undefined;
  readonly option: 'require' | 'read' | 'write';
  readonly login: Login;
  readonly who: Rule | 'valid-user' | 'nobody';
  /** The addresses that pass it with no login, under `satisfy: 'any'`. */
  readonly waivedFor: AddressMatcher | undefined;
}

export type Doubt = 'ambiguous path' | 'ambiguous destination' | 'other realm';

export interface Demands<Login> {
  /** Why no login can do. */
  readonly doubt: Doubt | undefined;
  readonly fences: readonly Fence[];
  readonly gates: readonly Gate<Login>[];
  /** Those of the gates, once each. The first sends the challenge, and all accept an answer to that. */
  readonly logins: readonly Login[];
  readonly marksPrivate: boolean;
}

/** The first fence that the client's address is outside of. */
export function fenceAgainst(fences: readonly Fence[], request: View): Fence | undefined {
  return fences.find(({ allows }) => !allows(request.address()));
}

/** Without those that the client's address passes. */
export function gatesLeft<Login>(gates: readonly Gate<Login>[], request: View): readonly Gate<Login>[] {
  if (!gates.some(({ waivedFor }) => waivedFor)) return gates;
  return gates.filter(({ waivedFor }) => !waivedFor?.(request.address()));
}

/** The gates' logins in the order of `Demands`, or nothing if one header cannot serve them all. */
export function loginsOf<Login extends LoginTerms>(gates: readonly Gate<Login>[]): Login[] | undefined {
  if (gates.length === 1) return [gates[0]!.login];
  const logins = [...new Set(gates.map(({ login }) => login))];
  if (logins.length < 2) return logins;
  const first = logins.reduce((narrowest, login) => (takesAnswersTo(login, narrowest) ? narrowest : login));
  if (!logins.every((login) => takesAnswersTo(login, first))) return undefined;
  return [first, ...logins.filter((login) => login !== first)];
}

function takesAnswersTo(login: LoginTerms, challenger: LoginTerms): boolean {
  return (
    challenger.realm === login.realm &&
    challenger.algorithms.every((algorithm) => login.algorithms.includes(algorithm)) &&
    challenger.qops.every((qop) => login.qops.includes(qop)) &&
    (login.userhash || !challenger.userhash) &&
    (login.bindTo === undefined || login.bindTo === challenger.bindTo)
  );
}
