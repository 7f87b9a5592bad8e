import { works } from './scope.js';

/**
 * Whether the platform's `TextDecoder` holds back half of a character. Jest's jsdom has none, and the
 * polyfills that pages load for Edge 16 to 18 refuse or ignore `stream`.
 */
export function decodesStreams(): boolean {
  return works(() => new TextDecoder().decode(new Uint8Array([0xc3]), { stream: true }) === '');
}
