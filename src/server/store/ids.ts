import { randomToken } from '../../platform/random.js';

/**
 * An id is `<sequence number>-<random tag>`, and each entry of a history names the id before it. So an id
 * from another history, or from a part of this one that was rolled back, leads nowhere.
 *
 * A resumable stream's ids all have one tag. Its last entry is its ending, whose id has `e` and the
 * ending's index after that tag.
 */

/** The ways that a resumable stream ends. Ids hold an index into this list, so its order is fixed. */
export const ENDINGS = ['done', 'failed', 'cancelled', 'lost'] as const;
export type Ending = (typeof ENDINGS)[number];

/** The newest id where there is no history. It leads nowhere. */
export const NO_HISTORY = '0-0';

const TAG_LENGTH = 12;
const ID = /^(\d{1,15})-([\da-f]{1,12})(e[0-3])?$/;

export function newTag(): string {
  return randomToken().slice(0, TAG_LENGTH);
}

export function idOf(sequence: number, tag: string): string {
  return `${sequence}-${tag}`;
}

/** The id that is `count` entries later, where those have the same tag. */
export function idAfter(id: string, count: number): string {
  return idOf(sequenceOf(id) + count, tagOf(id)!);
}

/** Whether any text has the form of an event's id, or of the id before a history's first event. */
export function isEventId(text: string): boolean {
  return ID.test(text) && !endingOf(text);
}

/** Returns NaN for an id that is malformed. */
export function sequenceOf(id: string): number {
  return Number(ID.exec(id)?.[1]);
}

/** Returns undefined for an id that no store has made. */
export function tagOf(id: string): string | undefined {
  const tag = ID.exec(id)?.[2];
  return tag?.length === TAG_LENGTH ? tag : undefined;
}

export function endingIdAfter(id: string, ending: Ending): string {
  return `${idAfter(id, 1)}e${ENDINGS.indexOf(ending)}`;
}

export function endingOf(id: string): Ending | undefined {
  return id.length - id.indexOf('-') === TAG_LENGTH + 3 ? ENDINGS[Number(id.at(-1))] : undefined;
}
