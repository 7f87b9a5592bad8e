import { Buffer } from 'node:buffer';

/** From about this length, Node keeps a string that it makes from a buffer outside V8's heap. */
const HUGE = 1024 * 1024;
/** V8 answers this at once for a string that it stores in single bytes. */
const BEYOND_LATIN_1 = /[\u0100-\uffff]/;

/**
 * For each huge string, V8's heap asks the system for fresh pages. That costs more than a second copy
 * does: with a plain `join`, the benchmark's `huge` load takes over a fifth more CPU.
 */
export function join(pieces: string[]): string {
  const length = pieces.reduce((sum, piece) => sum + piece.length, 0);
  if (length < HUGE) return pieces.join('');

  const isWide = pieces.some((piece) => BEYOND_LATIN_1.test(piece));
  const encoding = isWide ? 'utf16le' : 'latin1';
  const bytes = Buffer.allocUnsafeSlow(isWide ? 2 * length : length);
  let end = 0;
  for (const piece of pieces) end += bytes.write(piece, end, encoding);
  return bytes.toString(encoding);
}
