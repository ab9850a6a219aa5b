export const EXIT = { no: 1, usage: 2, file: 3, interrupted: 130 } as const;

/** An error with its exit code. Any other error counts as trouble with the file. */
export class Failure extends Error {
  readonly exitCode: number;

  constructor(exitCode: number, message: string) {
    super(message);
    this.exitCode = exitCode;
  }
}

/** Notices and errors go to standard error, so that a script can read the list. */
export const tell = (message: string): void => console.error(`express-digest-auth: ${message}`);
