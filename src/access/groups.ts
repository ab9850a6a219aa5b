// Apache's group file:  group ":" *( white space ( bare name / quoted name ) )
// A group may have several lines, and a line that ends in "\" goes on in the next.
import { hasControls } from '../protocol/text.js';
import { LiveFile, type Report } from '../support/files.js';
import { TextFile } from '../support/lines.js';

/** The groups of each user. */
export type Memberships = ReadonlyMap<string, ReadonlySet<string>>;

export function groupFile(path: string): LiveFile<Memberships> {
  return new LiveFile([path], ([bytes], report) => readGroups(new TextFile(bytes!, path), path, report));
}

function readGroups(file: TextFile, path: string, report: Report): Memberships {
  const memberships = new Map<string, Set<string>>();
  for (const { number, text } of joinContinued(file)) {
    const colon = text.indexOf(':');
    const group = text.slice(0, Math.max(colon, 0)).trim();
    const members = readNames(text.slice(colon + 1));
    // No name holds a colon. A line of a user file, given by mistake, does.
    if (!group || hasControls(group) || !members || members.some((name) => name.includes(':'))) {
      report(`${path}, line ${number} is skipped: it is not of the form group: user user "two words".`);
      continue;
    }
    if (members.some((name) => name.endsWith(','))) {
      report(`${path}, line ${number} has a name that ends in a comma. Only spaces separate names.`);
    }
    for (const name of members)
      memberships.set(name, (memberships.get(name) ?? new Set<string>()).add(group));
  }
  return memberships;
}

function* joinContinued(file: TextFile): Generator<{ number: number; text: string }> {
  let start = 0;
  let joined = '';
  for (const { number, raw, text } of file.lines()) {
    start ||= number;
    joined += joined && /^[ \t]/.test(raw) ? ' ' : '';
    if (text.endsWith('\\')) {
      joined += text.slice(0, -1);
      continue;
    }
    if (joined || text) yield { number: start, text: joined + text };
    start = 0;
    joined = '';
  }
  if (joined) yield { number: start, text: joined };
}

/** Gives nothing if a quote is left open. */
function readNames(list: string): string[] | undefined {
  const names: string[] = [];
  const word = /[ \t]*(?:(["'])((?:\\.|(?!\1)[^\\])*)\1|([^ \t"'][^ \t]*)|$)/y;
  for (let match = word.exec(list); match; match = word.exec(list)) {
    const [, quote, quoted, bare] = match;
    // Apache would take the words of a trailing comment for members.
    if (!quote && (bare === undefined || bare.startsWith('#'))) return names;
    names.push(bare?.replaceAll('\\\\', '\\') ?? quoted!.replace(/\\([\\"'])/g, '$1'));
  }
  return undefined;
}
