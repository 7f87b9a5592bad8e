/**
 * The UTF-8 bytes of `text`, one to a character, which is how HTTP clients take a header's value.
 * @throws {URIError} on half of a surrogate pair.
 */
export function toUtf8Bytes(text: string): string {
  return unescape(encodeURIComponent(text));
}

/** The longest start of `text` that takes at most `limit` bytes in UTF-8. */
export function cutToUtf8Length(text: string, limit: number): string {
  let end = 0;
  for (let bytes = 0; end < text.length; end++) {
    const code = text.charCodeAt(end);
    // The first half of a surrogate pair stands for all four bytes, so a pair is never parted.
    if (code >> 10 === 0x36) bytes += 4;
    else if (code >> 10 !== 0x37) bytes += code < 0x80 ? 1 : code < 0x800 ? 2 : 3;
    if (bytes > limit) break;
  }
  return text.slice(0, end);
}
