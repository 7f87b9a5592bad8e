import type { Transform } from 'node:stream';
import zlib from 'node:zlib';

export const ACCEPTED_ENCODINGS = 'gzip, deflate, br';

/** Node has it from 22.15. We do not ask for zstd, but a caller's own `Accept-Encoding` may. */
const { createZstdDecompress } = zlib as { createZstdDecompress?: () => Transform };

/** Each layer costs a decoder's memory, and Node's fetch allows no more either. */
const MAX_LAYERS = 5;

/** The codings to undo, outermost first. As in fetch, a body with an unknown one is left as it is. */
export function codingsOf(contentEncoding: string | undefined): string[] {
  const codings = (contentEncoding ?? '')
    .toLowerCase()
    .split(/\s*,\s*/)
    .filter((coding) => coding && coding !== 'identity');
  const areKnown = codings.every(isKnown);
  return areKnown && codings.length <= MAX_LAYERS ? codings.reverse() : [];
}

function isKnown(coding: string): boolean {
  return coding === 'zstd' ? !!createZstdDecompress : /^((x-)?gzip|deflate|br)$/.test(coding);
}

/** A decoder that gives all it can from input that stops short, as a live stream's does. */
export function createDecompressor(coding: string, firstByte?: number): Transform {
  const { BROTLI_OPERATION_FLUSH, Z_SYNC_FLUSH } = zlib.constants;
  if (coding === 'zstd') return createZstdDecompress!();
  if (coding === 'br') return zlib.createBrotliDecompress({ finishFlush: BROTLI_OPERATION_FLUSH });

  const options = { finishFlush: Z_SYNC_FLUSH };
  if (coding !== 'deflate') return zlib.createGunzip(options);
  // Some servers leave out the zlib header, whose first byte names method 8.
  const isRaw = firstByte !== undefined && (firstByte & 0x0f) !== 8;
  return isRaw ? zlib.createInflateRaw(options) : zlib.createInflate(options);
}
