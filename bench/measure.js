// Clocks and scales.
export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export function microseconds(action) {
  const start = performance.now();
  action();
  return (performance.now() - start) * 1000;
}

export function memoryInUse() {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}
