// Clocks and scales.
export type Row = Record<string, string | number | undefined>;

export const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1]!;

export function microseconds(action: () => unknown): number {
  const start = performance.now();
  action();
  return (performance.now() - start) * 1000;
}

export function memoryInUse(): number {
  gc!();
  gc!();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}
