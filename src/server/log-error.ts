/** For an exception of the app's that comes outside any request, so that nothing else would tell of it. */
export function logError(error: unknown): void {
  // eslint-disable-next-line no-console -- the last resort
  console.error(error);
}
