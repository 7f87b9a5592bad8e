/** What the store needs of a Redis client, whichever library it comes from. */
export interface Adapter {
  isCluster: boolean;
  /** Whether a command may go out again when its reply is lost: ioredis does that, and so do we in a cluster. */
  resends: boolean;
  /** The client's own prefix. `evaluate` puts it before keys; Pub/Sub channels are left to the store. */
  keyPrefix: string;
  /** False once the client has been closed, or has given up. */
  isOpen(): boolean;
  /** Whether a command would go out now, and not into the client's offline queue. */
  isReady(): boolean;
  /** Why the client is offline, if it has said. */
  lastError(): Error | undefined;
  evaluate(command: 'eval' | 'evalsha', script: string, keys: string[], values: string[]): Promise<unknown>;
  /** Absent where the client cannot make one. */
  openPubSub?(listener: PubSubListener): PubSubConnection;
}

export interface PubSubListener {
  onMessage(channel: string, message: string): void;
  onLost(): void;
}

/** One Pub/Sub connection. It never reconnects. */
export interface PubSubConnection {
  connected: Promise<unknown>;
  subscribe(channel: string): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  ping(): Promise<unknown>;
  close(): void;
}

export class UnusableClient extends TypeError {
  constructor() {
    super(
      'client must come from createClient() or createCluster() of redis 5 or 6, or be a Redis or a Cluster of ioredis 5 or 6.',
    );
  }
}

export function pickAny<Item>(items: Item[]): Item {
  if (!items.length) throw new Error('The cluster has no primary.');
  return items[Math.floor(Math.random() * items.length)]!;
}
