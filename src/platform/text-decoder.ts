import { decodesStreams } from './decodes-streams.js';

/** The part of `TextDecoder` that reads a stream of UTF-8. */
export interface Decoder {
  decode(bytes?: ArrayBuffer | ArrayBufferView, options?: { stream: boolean }): string;
}

/** The platform's `TextDecoder` if it can read a stream, or else a slower stand-in. */
export function createDecoder(options?: { ignoreBOM: boolean }): Decoder {
  return decodesStreams() ? new TextDecoder('utf-8', options) : createFallbackDecoder(options?.ignoreBOM);
}

/** A character of several bytes, or as much of one as is valid; or else a stray byte. */
const SEQUENCE =
  /[\xc2-\xdf][\x80-\xbf]?|(?:\xe0[\xa0-\xbf]|\xed[\x80-\x9f]|[\xe1-\xec\xee\xef][\x80-\xbf])[\x80-\xbf]?|(?:\xf0[\x90-\xbf]|\xf4[\x80-\x8f]|[\xf1-\xf3][\x80-\xbf])[\x80-\xbf]{0,2}|[\x80-\xff]/g;

export function createFallbackDecoder(keepsBom = false): Decoder {
  /** The start of a character that the last chunk ended inside. */
  let held = '';
  let mayDropBom = !keepsBom;

  return {
    decode(bytes, options) {
      const binary = held + (bytes ? toBinaryString(bytes) : '');
      held = '';
      const text = binary.replace(SEQUENCE, (sequence, offset: number) => {
        try {
          return decodeURIComponent(escape(sequence));
        } catch {
          if (!options?.stream || offset + sequence.length < binary.length) return '\uFFFD';
          held = sequence;
          return '';
        }
      });
      const start = mayDropBom && text[0] === '\uFEFF' ? 1 : 0;
      if (text) mayDropBom = false;
      return text.slice(start);
    },
  };
}

function toBinaryString(source: ArrayBuffer | ArrayBufferView): string {
  const bytes = ArrayBuffer.isView(source)
    ? new Uint8Array(source.buffer, source.byteOffset, source.byteLength)
    : new Uint8Array(source);
  let binary = '';
  for (let index = 0; index < bytes.length; index++) binary += String.fromCharCode(bytes[index]!);
  return binary;
}
