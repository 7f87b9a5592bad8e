import { MAX_ERROR_BODY_BYTES } from '../connection/http-failure.js';
import { works } from '../platform/scope.js';
import { EventSourceError } from '../protocol/error.js';
import { cutToUtf8Length } from '../protocol/utf8.js';

const HTML_START = /^\s*<(!doctype\s+html|html)[\s>]/i;
const HTML_END = /<\/html\s*>/i;
const ERROR_LINE = /^error:(?![ \t]*(null[ \t]*)?$)/m;

/**
 * An API that fails after its response has begun may write its error as it would a whole body, with no
 * `data:` before it. The standard ignores such text, and half an answer would pass for all of it.
 */
export class BareErrorDetector {
  /** The last block that had no data, unless an event has come since. */
  private block = '';

  add(block: string): void {
    if (!block.trim()) return;
    // An HTML document may have blank lines, and so be many blocks.
    const isInsideHtml = HTML_START.test(this.block) && !HTML_END.test(this.block);
    if (!isInsideHtml) this.block = block;
    else if (this.block.length < MAX_ERROR_BODY_BYTES) this.block += '\n\n' + block;
  }

  reset(): void {
    this.block = '';
  }

  /** Returns the failure of a stream that ends here, if its last block is an error. */
  error(): EventSourceError | undefined {
    const { block } = this;
    const isError =
      HTML_START.test(block) || ERROR_LINE.test(block) || works(() => JSON.parse(block).error != null);
    if (!isError) return undefined;
    return new EventSourceError(
      'format',
      'The stream ended with an error in place of an event; see its body.',
      {
        body: cutToUtf8Length(block, MAX_ERROR_BODY_BYTES),
      },
    );
  }
}
