// Node 18 has no global `crypto`.
import { nodeCrypto } from './builtins.node.js';

export function randomToken(): string {
  return nodeCrypto().randomUUID().replace(/-/g, '');
}
