import buffer, { Buffer } from 'node:buffer';

/** Up to this many bytes, a second buffer costs more than it saves. */
const SHORT = 1024;

const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
/** Elsewhere, a detour through UTF-16 is several times as fast as `toString`. */
const hasFastToString = major >= 26 || (major === 24 && minor >= 14);

/** A streaming `TextDecoder` for UTF-8, at the speed of `Buffer`. */
export class Utf8Decoder {
  private carried: Buffer | undefined;
  private isAtStart = true;

  write(chunk: Buffer): string {
    let bytes = this.carried ? Buffer.concat([this.carried, chunk]) : chunk;
    const end = endOfWholeCharacters(bytes);
    this.carried = undefined;
    if (end < bytes.length) {
      this.carried = Buffer.from(bytes.subarray(end));
      bytes = bytes.subarray(0, end);
    }

    const text = decode(bytes);
    if (!this.isAtStart || !text) return text;
    this.isAtStart = false;
    return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
  }

  /** How many bytes at the start of `chunk` may belong to a character that the last chunk ended inside. */
  restOfCharacter(chunk: Buffer): number {
    let count = 0;
    while (this.carried && count < 3 && chunk[count]! >> 6 === 0b10) count++;
    return count;
  }

  end(): string {
    return this.carried?.toString() ?? '';
  }
}

function decode(bytes: Buffer): string {
  // ASCII is also Latin-1, which decodes by a plain copy. Node has `isAscii` from 18.15.
  if (buffer.isAscii?.(bytes)) return bytes.toString('latin1');
  if (hasFastToString || bytes.length <= SHORT) return bytes.toString();
  // `transcode` throws on bad bytes.
  const canTranscode = !!buffer.transcode && buffer.isUtf8?.(bytes);
  return canTranscode ? buffer.transcode(bytes, 'utf8', 'utf16le').toString('utf16le') : bytes.toString();
}

/** Where the last character begins if it lacks bytes; otherwise the length. */
function endOfWholeCharacters(bytes: Buffer): number {
  for (let present = 1; present <= 3 && present <= bytes.length; present++) {
    const byte = bytes[bytes.length - present]!;
    if (byte < 0x80) break;
    if (byte >= 0xc0) {
      const needed = byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2;
      return present < needed ? bytes.length - present : bytes.length;
    }
  }
  return bytes.length;
}
