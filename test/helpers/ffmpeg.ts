import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from './files.js';
import { mustRun, need } from './programs.js';

/** Streams a clip to `out.ts`. Gives the bytes that ffmpeg writes to a local file for the same clip. */
export async function ffmpeg(context, origin) {
  const encode = (...output) =>
    mustRun(need(context, 'ffmpeg'), [
      ...'-v error -f lavfi -i testsrc=duration=2 -threads 1 -bitexact -f mpegts'.split(' '),
      ...output,
    ]);
  const local = join(tempDir(), 'out.ts');
  await encode(local);
  await encode('-method', 'PUT', `${origin.replace('//', '//mara:secret@')}/out.ts`);
  return readFileSync(local);
}
