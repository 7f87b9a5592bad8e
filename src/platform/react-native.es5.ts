/** The drop-in bundles are for browsers. */
export const isReactNative = false;

export function isUntaggedBody(): boolean {
  return false;
}

export function ensureAbortReason(): void {}
