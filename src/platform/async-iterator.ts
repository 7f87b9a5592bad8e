/** The key that `for await` looks up. Hermes has no such symbol, and there Babel's loops look for this string. */
export const ASYNC_ITERATOR: typeof Symbol.asyncIterator = (Symbol.asyncIterator ??
  '@@asyncIterator') as typeof Symbol.asyncIterator;
