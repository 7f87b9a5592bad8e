import { ID_LENGTH, type Cursor } from '../broker/messages.js';
import { NO_HISTORY } from '../store/ids.js';

/**
 * A hub's id is `<key><position>.<key><position>~<check>`. A key is a hash of a channel's name, so that
 * the id is short whatever the names are. The check covers the keys: without it, an id that was cut or
 * garbled would pass for that of another list, and its channels would silently start from now. It is no
 * signature, and needs to be none: a position only ever moves a client within a channel that it may read.
 */

const KEY_LENGTH = 10;
const CHECK_LENGTH = 5;
const PART = /^([\da-z]{10})(\d{1,15}-[\da-f]{1,12})$/;
export const MAX_CHANNELS = 50;
const MAX_ID_LENGTH = 2048;

/** A stream's position in each of its channels. */
export class HubCursor implements Cursor {
  private readonly keys: string[];
  private readonly check: string;
  private positions: string[] = [];
  /** The channel that was moved last, which is likely to move next too, and what the id has around its position. */
  private moved: string | undefined;
  private index = 0;
  private before = '';
  private after = '';

  /** `clientId` is the id that the client came with. It counts as held until a channel moves. */
  constructor(
    private readonly names: string[],
    private clientId = '',
  ) {
    this.keys = names.map(keyOf);
    this.check = checkOf(this.keys);
  }

  get heldId(): string {
    return this.clientId || this.id;
  }

  get idLength(): number {
    return this.names.length * (KEY_LENGTH + ID_LENGTH);
  }

  begin(positions: string[]): string {
    this.positions = [...positions];
    this.turnTo(this.names[0]!);
    return this.id;
  }

  move(channel: string, position: string): string {
    if (channel !== this.moved) this.turnTo(channel);
    this.clientId = '';
    this.positions[this.index] = position;
    return this.id;
  }

  private get id(): string {
    return this.before + this.positions[this.index] + this.after;
  }

  private turnTo(channel: string): void {
    const { keys, positions } = this;
    const index = (this.index = this.names.indexOf(channel));
    const parts = keys.map((key, at) => key + positions[at]);
    this.moved = channel;
    this.before = [...parts.slice(0, index), keys[index]].join('.');
    this.after = ['', ...parts.slice(index + 1)].join('.') + '~' + this.check;
  }
}

/**
 * Each channel's position in `id`, or undefined for one that the id does not have. In an id that is not
 * whole, every position is one that leads nowhere.
 */
export function positionsIn(id: string, names: string[]): (string | undefined)[] {
  const [list = '', check, ...more] = id.length > MAX_ID_LENGTH ? [] : id.split('~');
  const parts = list.split('.').map((part) => PART.exec(part));
  const isWhole = !more.length && parts.every(Boolean) && check === checkOf(parts.map((part) => part![1]!));
  return names.map(keyOf).map((key) => (isWhole ? parts.find((part) => part![1] === key)?.[2] : NO_HISTORY));
}

/** Should two names have one key, the wrong position leads nowhere, and so gives a gap. */
function keyOf(name: string): string {
  return hash(name, 1, KEY_LENGTH / 2) + hash(name, 2, KEY_LENGTH / 2);
}

function checkOf(keys: string[]): string {
  return hash(keys.join(''), 3, CHECK_LENGTH);
}

/** Clients hold ids across releases, so this must never change. */
function hash(text: string, seed: number, length: number): string {
  let state = seed;
  for (let at = 0; at < text.length; at++) {
    state = Math.imul(state ^ text.charCodeAt(at), 0x9e3779b1) + seed;
    state ^= state >>> 15;
  }
  return ((state >>> 0) % 36 ** length).toString(36).padStart(length, '0');
}
