// Draws the middleware figures as bars on a logarithmic scale.
import { LIBRARIES } from './libraries.js';
import type { Row } from './measure.js';
import { SIZES, usualWith } from './middleware.js';

const COLOURS = ['#0b6bcb', '#c2570c', '#777f88'];
const LEFT = 170;
const DECADE = 105;
const x = (µs: number): number => Math.round(LEFT + DECADE * (Math.log10(µs) + 1));
const text = (left: number, top: number, content: string, more = ''): string =>
  `<text x="${left}" y="${top}" ${more}>${content}</text>`;

export function drawChart(rows: Row[]): string {
  const parts = [
    text(
      16,
      26,
      'Time for one accepted request (logarithmic scale; shorter is better)',
      'font-weight="bold"',
    ),
  ];
  for (const µs of [0.1, 1, 10, 100, 1000, 10_000]) {
    parts.push(
      `<path d="M${x(µs)} 42V332" stroke="#e2e5e9"/>`,
      text(x(µs), 348, `${µs} µs`, 'text-anchor="middle"'),
    );
  }
  SIZES.forEach((users, group) => {
    const top = 58 + group * 94;
    const title = users === 1 ? 'one user' : `${users.toLocaleString('en')} users and nonces`;
    parts.push(text(16, top, title, 'font-weight="bold"'));
    Object.keys(LIBRARIES).forEach((library, i) => {
      const µs = Number(rows.find((row) => row.library === library && row.work === usualWith(users))?.µs);
      const y = top + 8 + i * 22;
      parts.push(
        text(LEFT - 8, y + 13, library, 'text-anchor="end"'),
        `<rect x="${LEFT}" y="${y}" width="${x(µs) - LEFT}" height="17" fill="${COLOURS[i]}"/>`,
        text(x(µs) + 6, y + 13, `${µs.toFixed(µs < 100 ? 1 : 0)} µs`),
      );
    });
  });
  const frame =
    'xmlns="http://www.w3.org/2000/svg" width="760" height="362" font-family="sans-serif" font-size="13"';
  return `<svg ${frame}>\n<rect width="100%" height="100%" fill="#fff"/>\n${parts.join('\n')}\n</svg>\n`;
}
