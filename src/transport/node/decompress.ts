import type { Duplex } from 'node:stream';
import { nodeZlib } from '../../platform/builtins.node.js';
import { decodeMembers, type Decoder } from './members.js';

export const ACCEPTED_ENCODINGS = 'gzip, deflate, br';

/** Node has it from 22.15. We do not ask for zstd, but a caller's own `Accept-Encoding` may. */
type WithZstd = { createZstdDecompress?: () => Decoder };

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
  return coding === 'zstd'
    ? !!(nodeZlib() as WithZstd).createZstdDecompress
    : /^((x-)?gzip|deflate|br)$/.test(coding);
}

export function createDecompressor(coding: string): Duplex {
  return decodeMembers((firstByte) => createDecoder(coding, firstByte));
}

/** A decoder that gives all it can from input that stops short, as a live stream's does. */
function createDecoder(coding: string, firstByte: number): Decoder {
  const zlib = nodeZlib();
  const { BROTLI_OPERATION_FLUSH, Z_SYNC_FLUSH } = zlib.constants;
  if (coding === 'zstd') return (zlib as WithZstd).createZstdDecompress!();
  if (coding === 'br') return zlib.createBrotliDecompress({ finishFlush: BROTLI_OPERATION_FLUSH });

  const options = { finishFlush: Z_SYNC_FLUSH };
  if (coding !== 'deflate') return zlib.createGunzip(options);
  // Some servers leave out the zlib header, whose first byte names method 8.
  const isRaw = (firstByte & 0x0f) !== 8;
  return isRaw ? zlib.createInflateRaw(options) : zlib.createInflate(options);
}
