import { assertOption } from '../../options/validate.js';
import { assertWellFormed, historyOfListener } from '../store/names.js';
import { MAX_CHANNELS } from './cursor.js';

const RESERVED = historyOfListener('');

export function checkName(name: unknown): string {
  assertOption(typeof name === 'string', "A channel's name", 'be a string');
  assertOption(
    !name.startsWith(RESERVED),
    "A channel's name",
    `not begin with ${RESERVED}, which ListenerRegistry uses`,
  );
  assertWellFormed(name);
  return name;
}

/** Returns each name once. */
export function checkNames(names: ReadonlyArray<string>): string[] {
  assertOption(Array.isArray(names), 'names', "be an array of channels' names");
  const distinct = [...new Set(names)].map(checkName);
  assertOption(distinct.length, 'names', 'not be empty');
  assertOption(distinct.length <= MAX_CHANNELS, 'names', `hold at most ${MAX_CHANNELS} channels`);
  return distinct;
}
