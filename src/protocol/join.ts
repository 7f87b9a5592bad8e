export function join(pieces: string[]): string {
  return pieces.join('');
}
