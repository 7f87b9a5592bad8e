import type { Transform } from 'node:stream';
import zlib from 'node:zlib';

export const ACCEPTED_ENCODINGS = 'gzip, deflate, br';

/** Each layer costs a decoder's memory, and no real server stacks more. */
const MAX_LAYERS = 3;

/** The codings to undo, outermost first. As in fetch, a body with an unknown one is left as it is. */
export function codingsOf(contentEncoding: string | undefined): string[] {
  const codings = (contentEncoding ?? '')
    .toLowerCase()
    .split(/\s*,\s*/)
    .filter((coding) => coding !== 'identity');
  const isKnown = codings.every((coding) => /^((x-)?gzip|deflate|br)$/.test(coding));
  return isKnown && codings.length <= MAX_LAYERS ? codings.reverse() : [];
}

/** A decoder that gives all it can from input that stops short, as a live stream's does. */
export function createDecompressor(coding: string, firstByte?: number): Transform {
  const { BROTLI_OPERATION_FLUSH, Z_SYNC_FLUSH } = zlib.constants;
  if (coding === 'br') return zlib.createBrotliDecompress({ finishFlush: BROTLI_OPERATION_FLUSH });

  const options = { finishFlush: Z_SYNC_FLUSH };
  if (coding !== 'deflate') return zlib.createGunzip(options);
  // Some servers leave out the zlib header, whose first byte names method 8.
  const isRaw = firstByte !== undefined && (firstByte & 0x0f) !== 8;
  return isRaw ? zlib.createInflateRaw(options) : zlib.createInflate(options);
}
