export const ID_HEADER = 'Last-Event-ID';
export const ID_HEADER_PATTERN = /^last-event-id$/i;
/** Where the id goes when it cannot go in the header. */
export const FALLBACK_ID_PARAMETER = 'lastEventId';
