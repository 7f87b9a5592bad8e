import type { Decoder } from './text-decoder.js';

/** The drop-in bundles carry no stand-in. Where `TextDecoder` cannot read a stream, they choose XHR. */
export function createDecoder(): Decoder {
  return new TextDecoder();
}
