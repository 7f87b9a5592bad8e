import { demand } from '../../options/validate.js';
import { historyOfListener, isWellFormed } from '../store/store.js';
import { MAX_CHANNELS } from './place.js';

const RESERVED = historyOfListener('');

export function checkName(name: unknown): string {
  demand(typeof name === 'string', "A channel's name", 'be a string');
  demand(
    !name.startsWith(RESERVED),
    "A channel's name",
    `not begin with ${RESERVED}, which ListenerRegistry uses`,
  );
  demand(isWellFormed(name), "A channel's name", 'not hold half of a surrogate pair');
  return name;
}

/** Gives each name once. */
export function checkNames(names: ReadonlyArray<string>): string[] {
  demand(Array.isArray(names), 'names', "be an array of channels' names");
  const distinct = [...new Set(names)].map(checkName);
  demand(distinct.length, 'names', 'not be empty');
  demand(distinct.length <= MAX_CHANNELS, 'names', `hold at most ${MAX_CHANNELS} channels`);
  return distinct;
}
