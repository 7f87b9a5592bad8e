import { join } from './join.js';

const PIECES_PER_BLOCK = 1024;
/** Most text here is a short line that was cut in two, for which `+` is all that it takes. */
const SHORT = 4096;

/**
 * Text that arrives in pieces. Millions of short strings joined by `+` take many times the memory of
 * their text, and each keeps alive the chunk that it was cut from. Joining them block by block keeps
 * both costs small.
 */
export class TextBuffer {
  length = 0;
  private blocks = '';
  private pieces: string[] = [];

  append(piece: string): void {
    this.length += piece.length;
    if (this.length < SHORT) this.blocks += piece;
    else if (this.pieces.push(piece) === PIECES_PER_BLOCK) this.blocks += this.pieces.splice(0).join('');
  }

  /** Returns all of the text, and empties the buffer. */
  take(): string {
    const text = this.length < SHORT ? this.blocks : join([this.blocks].concat(this.pieces.splice(0)));
    this.blocks = '';
    this.length = 0;
    return text;
  }
}
