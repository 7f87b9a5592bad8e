/** React Native has a build of its own, with react-native.native.ts. In the others, its code is dropped. */
export const isReactNative: boolean = false;

export function isUntaggedBody(_body: unknown): boolean {
  return false;
}

export function ensureAbortReason(_signal: AbortSignal | null | undefined): void {}
