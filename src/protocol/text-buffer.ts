/** Text that arrives in pieces. */
export interface TextBuffer {
  length: number;
  append(piece: string): void;
  /** Gives all of the text, and empties the buffer. */
  take(): string;
}

const PIECES_PER_BLOCK = 1024;

/**
 * Millions of short strings joined by `+` take many times the memory of their text, and each keeps
 * alive the chunk that it was cut from. Joining them block by block keeps both costs small.
 */
export function createTextBuffer(): TextBuffer {
  let blocks = '';
  let pieces: string[] = [];

  const buffer: TextBuffer = {
    length: 0,
    append(piece) {
      buffer.length += piece.length;
      if (pieces.push(piece) === PIECES_PER_BLOCK) {
        blocks += pieces.join('');
        pieces = [];
      }
    },
    take() {
      const text = blocks + pieces.join('');
      blocks = '';
      pieces = [];
      buffer.length = 0;
      return text;
    },
  };
  return buffer;
}
