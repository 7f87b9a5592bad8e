/** Gives the first `size` bytes or characters of a chunk and, if there are more, the rest. No byte is copied. */
export function splitChunk(
  chunk: string | Uint8Array,
  size: number,
): [string | Uint8Array, (string | Uint8Array)?] {
  if (!(chunk.length > size)) return [chunk];
  return typeof chunk === 'string'
    ? [chunk.slice(0, size), chunk.slice(size)]
    : [chunk.subarray(0, size), chunk.subarray(size)];
}
