// Vitest runs this before a project's tests, and only if some of them were chosen.
import { execFileSync } from 'node:child_process';
import type { TestProject } from 'vitest/node';

export default function setup(project: TestProject) {
  const folders = project.getProvidedContext().packages;
  execFileSync(process.execPath, ['scripts/setup.js', ...folders], {
    cwd: project.config.root,
    stdio: 'inherit',
  });
}
