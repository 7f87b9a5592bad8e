import type { Adapter } from './adapter.js';

/** A prefix as Redis gives it back: in UTF-8, half of a surrogate pair becomes U+FFFD. */
function wellFormed(prefix: string): string {
  return prefix.replace(/\p{Surrogate}/gu, '\ufffd');
}

/** Where things are in Redis. A topic, such as `channel:news`, has two keys and a Pub/Sub channel. */
export class Layout {
  /** What each Pub/Sub channel begins with. */
  readonly channelPrefix: string;
  /** Where format 1 announces every topic. A cluster has no such channel, and never had. */
  readonly sharedChannel: string;

  constructor(
    private readonly adapter: Adapter,
    private readonly prefix: string,
  ) {
    this.channelPrefix = wellFormed(adapter.keyPrefix + prefix);
    this.sharedChannel = adapter.isCluster ? '' : `${this.channelPrefix}published`;
  }

  keysOf(topic: string): [state: string, events: string] {
    // The braces keep both keys in one slot, so the topic must have none of its own.
    const stem = this.adapter.isCluster ? `{${topic.replace(/[%{}]/g, encodeURIComponent)}}` : topic;
    return [`${this.prefix}${stem}:state`, `${this.prefix}${stem}:events`];
  }

  get listenersKey(): string {
    return `${this.prefix}listeners`;
  }
}
