import type { Head } from '../store/histories.js';
import { idOf, sequenceOf, tagOf, type Ending } from '../store/ids.js';

/** The type `operation` in SQL. */
export interface Operation {
  name: string;
  key?: string;
  keys?: string[];
  /** It comes after its channel's rows that had committed to the outbox, and keeps its place among others that do. */
  follows_outbox?: boolean;
  texts?: string[];
  after_sequence?: number;
  count?: number;
  is_live?: boolean;
  max_count?: number;
  /** A channel's limit. In a read, the size of the large event that is expected. */
  max_bytes?: number;
  ttl?: number;
  life?: number;
  lease?: number;
  tag?: string;
  ending?: Ending;
  listener?: string;
  only_expired?: boolean;
}

/** The result of an append, which has one `key` and one text. */
export interface Appended extends Head {
  previousId: string;
}

/** What SQL returns for an append of many, by key. */
type Heads = Record<string, [previousId: string, newestId: string, disconnectedAt: number]>;

const READ_ONLY = /^(read|readStream|hasListener|countListeners|listListeners)$/;

export const isWrite = ({ name }: Operation): boolean => !READ_ONLY.test(name);

/** Gathers the appends that stand together and have the same terms, since SQL stores those with one statement. */
export function groupsOf(operations: Operation[]): Operation[][] {
  const groups: Operation[][] = [];
  for (const operation of operations) {
    const group = groups.at(-1);
    if (group && canShare(group[0]!, operation)) group.push(operation);
    else groups.push([operation]);
  }
  return groups;
}

const TERMS = ['name', 'follows_outbox', 'max_count', 'max_bytes', 'ttl', 'life'] as const;

function canShare(first: Operation, next: Operation): boolean {
  return first.name === 'append' && TERMS.every((term) => first[term] === next[term]);
}

/** The one operation that is sent for a group. */
export function merge(group: Operation[]): Operation {
  const first = group[0]!;
  if (first.name !== 'append') return first;
  return { ...first, keys: group.map(({ key }) => key!), texts: group.map(({ texts }) => texts![0]!) };
}

/** The result of each operation of a group. */
export function split(group: Operation[], result: unknown): unknown[] {
  if (result === null || group[0]!.name !== 'append') return group.map(() => result);
  return group.map(({ key }): Appended => {
    const head = (result as Heads)[key!]!;
    const [previousId, lastId, disconnectedAt] = head;
    head[0] = idOf(sequenceOf(previousId) + 1, tagOf(lastId)!);
    return { previousId, newestId: head[0], disconnectedAt };
  });
}
