/** 122 unguessable bits, as hexadecimal digits. */
export function randomToken(): string {
  return crypto.randomUUID().replace(/-/g, '');
}
