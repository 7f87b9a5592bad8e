/** The media type of an event stream. */
export const EventStreamContentType = 'text/event-stream';

const QUOTED = /"(\\.|[^"\\])*"?/g;
const MEDIA_TYPE = /^\s*([\w!#$%&'*+.^`|~-]+\/[\w!#$%&'*+.^`|~-]+)\s*(;|$)/;

/**
 * The media type in lower case, or `''`. Where the header was sent more than once, its values arrive
 * joined by commas, and the fetch standard takes the last that is valid.
 */
export function essenceOf(contentType: string | null): string {
  return (contentType || '')
    .replace(QUOTED, '')
    .split(',')
    .reduce((essence, value) => {
      const found = MEDIA_TYPE.exec(value)?.[1];
      return found && found !== '*/*' ? found.toLowerCase() : essence;
    }, '');
}
