import type { Decoder } from './text-decoder.js';

/** A browser whose fetch streams has a `TextDecoder`, so the drop-in bundles carry no other. */
export function createDecoder(): Decoder {
  return new TextDecoder();
}
