import { isUtf8 } from 'node:buffer';
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { EXIT, Failure } from './failure.js';

const MAX_INPUT_BYTES = 64 * 1024;

/** Asks once for each prompt on a terminal, or reads standard input. */
export async function readPassword(prompts: string[]): Promise<string> {
  const [password, again = password, ...more] = process.stdin.isTTY ? await ask(prompts) : await readLines();
  if (more.length > 0) throw new Failure(EXIT.usage, 'Standard input must hold one line, or two that agree.');
  if (password !== again) throw new Failure(EXIT.usage, 'The passwords do not match.');
  if (!password) throw new Failure(EXIT.usage, 'The password is empty.');
  return password;
}

async function ask(prompts: string[]): Promise<string[]> {
  const noEcho = new Writable({ write: (_chunk, _encoding, done) => done() });
  // For TERM=dumb, readline would keep Backspace as a character. Nothing is drawn, so any terminal will do.
  process.env.TERM = 'vt100';
  const terminal = createInterface({ input: process.stdin, output: noEcho, terminal: true, historySize: 0 });
  const lines = terminal[Symbol.asyncIterator]();
  const answers: string[] = [];
  try {
    for (const prompt of prompts) {
      process.stderr.write(prompt);
      const line = await lines.next();
      process.stderr.write('\n');
      // Ctrl-C and Ctrl-D both close the interface.
      if (line.done) throw new Failure(EXIT.interrupted, 'Interrupted. Nothing was changed.');
      if (line.value.includes('\ufffd')) throw notUtf8();
      answers.push(line.value);
    }
  } finally {
    terminal.close();
  }
  return answers;
}

async function readLines(): Promise<string[]> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk as Buffer]);
    if (bytes.length > MAX_INPUT_BYTES)
      throw new Failure(EXIT.usage, 'Standard input is longer than 64 KiB.');
  }
  if (!isUtf8(bytes) || bytes.includes(0)) throw notUtf8();
  return bytes
    .toString()
    .replace(/^\ufeff|\r?\n$/g, '')
    .split(/\r?\n/);
}

function notUtf8(): Failure {
  return new Failure(
    EXIT.usage,
    'The password is not UTF-8 text, which is what clients hash. Set the terminal to UTF-8.',
  );
}
