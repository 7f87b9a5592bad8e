import { assertOption } from '../../options/validate.js';

/** Redis stores half of a surrogate pair as U+FFFD, so two users' names could become one. */
export function isWellFormed(name: string): boolean {
  return !/\p{Surrogate}/u.test(name);
}

export function assertWellFormed(name: string): void {
  assertOption(isWellFormed(name), "A channel's name", 'not hold half of a surrogate pair');
}

export function historyOfListener(id: string): string {
  return `listener:${id}`;
}
