/** A request whose query has this parameter, with this value, asks for a response that ends soon. */
export const POLL_PARAMETER = 'ssePoll';
export const POLL_VALUE = '1';

/** The comment that ends a poll which its client is to repeat, and the text of that comment. */
export const POLL_MARK = ': poll\n\n';
export const POLL_COMMENT = 'poll';
