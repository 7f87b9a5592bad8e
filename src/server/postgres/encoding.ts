import { Buffer } from 'node:buffer';
import { createHash } from 'node:crypto';
import { isWellFormed } from '../store/names.js';

/** The same as `key_of` in SQL. */
export function keyOf(name: string): string {
  // In UTF-8, every half of a surrogate pair would become the same character.
  const encoding = isWellFormed(name) ? 'utf8' : 'utf16le';
  const hex = createHash('sha256').update(name, encoding).digest('hex');
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20, 32)}`;
}

export const keyOfChannel = (name: string): string => keyOf(`channel:${name}`);

/** Text travels as bytes, since PostgreSQL's text cannot hold NUL, and a database need not be in UTF-8. */
export const toBase64 = (text: string): string => Buffer.from(text).toString('base64');
export const fromBase64 = (base64: string): string => Buffer.from(base64, 'base64').toString();

/** A number that JSON and a bigint can both hold. */
export const toBigint = (amount: number): number => Math.min(Math.ceil(amount), Number.MAX_SAFE_INTEGER);
