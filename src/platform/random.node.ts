// Node 18 has no global `crypto`.
import { randomUUID } from 'node:crypto';

export function randomToken(): string {
  return randomUUID().replace(/-/g, '');
}
