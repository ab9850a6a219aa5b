#!/usr/bin/env node
import { ACTIONS } from './providers/htdigest/command/actions.js';
import { parseCommand } from './providers/htdigest/command/arguments.js';
import { EXIT, Failure, tell } from './providers/htdigest/command/failure.js';

try {
  const command = parseCommand(process.argv.slice(2));
  // console.log() would hide a failed write. EPIPE is no failure: `head` closes the pipe once it has enough.
  process.stdout.on('error', ({ code }: NodeJS.ErrnoException) => {
    if (code === 'EPIPE' || command.action !== 'list') return;
    tell(`The list could not be written (${code}). Check where the output goes.`);
    process.exitCode = EXIT.file;
  });
  await ACTIONS[command.action](command);
} catch (error) {
  tell((error as Error).message);
  process.exitCode = error instanceof Failure ? error.exitCode : EXIT.file;
}
