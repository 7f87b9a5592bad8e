import { Buffer } from 'node:buffer';

// A socket takes a Buffer as it is, and would wrap any other bytes once for each client.
export function toBytes(text: string): Uint8Array {
  return Buffer.from(text);
}

export function byteLength(text: string): number {
  return Buffer.byteLength(text);
}
