import type { StreamEvent } from '../protocol/event.js';
import type { ConnectionOptions } from './options.js';
import { readOption } from '../options/validate.js';

/** The `endMarker` option as a predicate, if there is one. */
export function readEndMarker(
  options: Pick<ConnectionOptions, 'endMarker'>,
): ((event: StreamEvent) => boolean) | undefined {
  const marker = readOption(options, 'endMarker', 'string', 'function');
  return typeof marker === 'string' ? (event) => event.data === marker : marker;
}
