// Apache's group file:  group ":" *( white space ( bare name / quoted name ) )
// A group may have several lines, and a line that ends in "\" goes on in the next.
import { hasControls, isAscii } from '../protocol/text.js';
import { type Findings } from './files/findings.js';
import { type Line, TextFile, reportHiddenLine } from './files/lines.js';
import { liveFile } from './files/live-file.js';
import { showMasked } from './files/mask.js';

export interface GroupFile {
  groupsOf(username: string): Iterable<string> | undefined;
  /** The names of all groups, including those that have no members. */
  names(): ReadonlySet<string>;
}

interface Memberships {
  readonly names: Set<string>;
  readonly byUser: Map<string, Set<string>>;
  /**
   * A new member at the very end of the file, with no line end. The file may be half written: `ann` may become
   * `annette`.
   */
  readonly unsure: { name: string; group: string } | undefined;
}

/** Such a member counts once the file has not changed for this long. A change then still applies within a second. */
const SURE_AFTER_MS = 450;

const CAUSES = {
  form: 'is skipped: it is not of the form group: user user "two words". Correct it, or start it with "#".',
  quote: 'is skipped: a quote is left open. Close it.',
  colon: 'has a name with a colon, which is skipped. Give each group its own line.',
  comma: 'has a name that ends in a comma. Only spaces separate names.',
  space:
    'has white space after its last "\\", so it does not go on in the next line, as in Apache. Remove the space.',
};

export function groupFile(path: string): GroupFile {
  let last: Memberships | undefined;
  const file = liveFile(
    'groups',
    path,
    (bytes, findings) => (last = readGroups(new TextFile(bytes, path), findings, last)),
  );
  function groupsOf(username: string): Iterable<string> | undefined {
    const { byUser, unsure } = file.get();
    const groups = byUser.get(username);
    if (unsure?.name !== username || file.restedFor >= SURE_AFTER_MS) return groups;
    return [...groups!].filter((group) => group !== unsure.group);
  }
  return { groupsOf, names: () => file.get().names };
}

function readGroups(file: TextFile, findings: Findings, before: Memberships | undefined): Memberships {
  const byUser = new Map<string, Set<string>>();
  const names = new Set<string>();
  let unsure;
  for (const line of file.lines()) {
    reportHiddenLine(line, findings);
    const [group, members] = readLine(line, findings) ?? ['', []];
    if (group) names.add(group);
    const name = members.at(-1);
    if (before && name !== undefined && !/[\r\n]$/.test(line.raw) && !before.byUser.get(name)?.has(group))
      unsure = { name, group };
    for (const member of members) byUser.set(member, (byUser.get(member) ?? new Set<string>()).add(group));
  }
  return { names, byUser, unsure };
}

function readLine(
  { number, raw, text, encoding }: Line,
  findings: Findings,
): [group: string, members: string[]] | undefined {
  if (text === '') return undefined;
  const colon = text.indexOf(':');
  const group = text.slice(0, Math.max(colon, 0)).trim();
  // Apache takes several colons for one.
  const names = readNames(text.slice(colon + 1).replace(/^:+/, ''));
  if (encoding && !isAscii(group + names?.join())) {
    findings.add(
      number,
      `is not UTF-8: it looks like ${encoding}, and is read as Latin-1. Save the file as UTF-8.`,
    );
  }
  if (!group || hasControls(group) || !names)
    return void findings.add(number, names ? CAUSES.form : CAUSES.quote);

  if (text.endsWith('\\') && !raw.endsWith('\\')) findings.add(number, CAUSES.space);
  if (names.some((name) => name.endsWith(','))) findings.add(number, CAUSES.comma);
  const odd = names.find((name) => name.includes(':'));
  // Without a space after the first colon, this may be a line of a user file, and the name a secret.
  if (odd)
    findings.add(number, CAUSES.colon, /\s/.test(text[colon + 1]!) ? ` The name is ${showMasked(odd)}.` : '');
  return [group, names.filter((name) => !name.includes(':'))];
}

/** Gives nothing if a quote is left open. */
function readNames(list: string): string[] | undefined {
  const names: string[] = [];
  const word = /[^ \t\v\f]+/g;
  const opening = /[^ \t\v\f]/g;
  for (let start = opening.exec(list); start; start = opening.exec(list)) {
    const [first] = start;
    // Apache would take the words of a trailing comment for members.
    if (first === '#') break;
    if (first === '"' || first === "'") {
      let end = start.index + 1;
      while (end < list.length && list[end] !== first) end += list[end] === '\\' ? 2 : 1;
      if (end >= list.length) return undefined;
      names.push(list.slice(start.index + 1, end).replace(first === '"' ? /\\([\\"])/g : /\\([\\'])/g, '$1'));
      opening.lastIndex = end + 1;
    } else {
      word.lastIndex = start.index;
      names.push(word.exec(list)![0].replaceAll('\\\\', '\\'));
      opening.lastIndex = word.lastIndex;
    }
  }
  return names;
}
