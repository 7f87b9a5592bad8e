import { works } from '../../platform/scope.js';
import {
  pickAny,
  UnusableClient,
  type Adapter,
  type PubSubConnection,
  type PubSubListener,
} from './adapter.js';
import { lastErrorOf } from './last-error.js';
import { failingOnLoss } from './unanswered.js';

/** Adapts the `redis` package. A pool, and version 4, can do all but subscribe. */

/** What `RedisStore` needs of a client from the `redis` package's `createClient()`. */
export interface RedisClient {
  readonly isOpen: boolean;
  readonly isReady: boolean;
  sendCommand(command: string[]): Promise<unknown>;
  duplicate(): RedisClient;
  connect(): Promise<unknown>;
  subscribe(channel: string, listener: (message: string) => void): Promise<unknown>;
  destroy(): void;
  on(event: 'error' | 'end', listener: () => void): unknown;
  off(event: 'end', listener: () => void): unknown;
}

export interface Client extends RedisClient {
  readonly options?: { socket?: object };
  duplicate(overrides?: object): Client;
  unsubscribe?(channel: string): Promise<unknown>;
}

interface ClusterNode {
  client?: Client;
}

export interface Cluster {
  readonly isOpen: boolean;
  readonly masters: ClusterNode[];
  readonly _keyPrefix?: string;
  readonly _slots?: { rediscover(startWith: Client): Promise<unknown> };
  nodeClient(node: ClusterNode): Promise<Client>;
  sendCommand(firstKey: string, isReadonly: boolean, command: string[]): Promise<unknown>;
  on(event: 'node-error' | 'node-disconnect', listener: () => void): unknown;
  destroy?(): void;
}

const toCommand: (...parts: Parameters<Adapter['evaluate']>) => string[] = (
  command,
  script,
  keys,
  values,
) => [command.toUpperCase(), script, String(keys.length), ...keys, ...values];

export function adaptClient(client: Client): Adapter {
  // A sentinel's `sendCommand` takes other arguments, and that of version 3, or of 4's legacy mode, a callback.
  const canSend =
    !('getMasterNode' in client) && !('send_command' in client) && !Object(client.options).legacyMode;
  const canSubscribe =
    canSend && typeof client.duplicate === 'function' && typeof client.destroy === 'function';
  return {
    isCluster: false,
    resends: false,
    // Format 1 was stored without this client's `keyPrefix`, which `sendCommand` does not apply.
    keyPrefix: '',
    isOpen: () => client.isOpen,
    isReady: () => client.isReady !== false,
    lastError: lastErrorOf(client),
    async evaluate(...parts) {
      if (!canSend) throw new UnusableClient();
      return client.sendCommand(toCommand(...parts));
    },
    openPubSub: canSubscribe ? (listener) => openPubSub(async () => client, listener) : undefined,
  };
}

const watchedClusters = new WeakSet<Cluster>();

export function adaptCluster(cluster: Cluster): Adapter {
  const keyPrefix = String(cluster._keyPrefix ?? '');
  const livePrimaries = (): ClusterNode[] => cluster.masters.filter(({ client }) => client?.isReady);

  // After a failover, redis 5 would wait for the dead primary for ever, and redis 6 for several seconds.
  if (!watchedClusters.has(cluster)) {
    watchedClusters.add(cluster);
    cluster.on('node-error', () => {
      const [live] = livePrimaries();
      if (live && cluster.isOpen) cluster._slots?.rediscover(live.client!).catch(() => {});
    });
  }

  async function anyPrimary(): Promise<Client> {
    const live = livePrimaries();
    return cluster.nodeClient(pickAny(live.length ? live : cluster.masters));
  }

  // Once commands have timed out in a dead primary's queue, redis 5 never settles those that follow them.
  // While a cluster closes, one node's end says nothing of the replies that another still owes.
  const onLoss = (failAll: () => void): unknown =>
    cluster.on('node-disconnect', () => cluster.isOpen && failAll());

  const evaluate: Adapter['evaluate'] = async (command, script, bareKeys, values) => {
    // redis 5 would throw a TypeError from within.
    if (!cluster.isOpen) throw new Error('The client is closed');
    const keys = bareKeys.map((key) => keyPrefix + key);
    return cluster.sendCommand(keys[0]!, false, toCommand(command, script, keys, values));
  };

  return {
    isCluster: true,
    resends: true,
    keyPrefix,
    isOpen: () => cluster.isOpen,
    isReady: () => cluster.masters.length > 0,
    lastError: lastErrorOf(cluster),
    evaluate: failingOnLoss(cluster, onLoss, evaluate),
    openPubSub: cluster.destroy && ((listener) => openPubSub(anyPrimary, listener)),
  };
}

function openPubSub(findModel: () => Promise<Client>, listener: PubSubListener): PubSubConnection {
  // redis 5 lets a socket that is still connecting outlive `destroy()`, so the socket gets a signal too.
  const controller = new AbortController();
  const { signal } = controller;
  let connection: Client | undefined;

  async function connect(): Promise<void> {
    const model = await findModel();
    if (signal.aborted) return;
    connection = model.duplicate({ socket: { ...model.options?.socket, reconnectStrategy: false, signal } });
    connection.on('error', listener.onLost);
    await connection.connect();
  }

  return {
    connected: connect(),
    subscribe: (channel) => connection!.subscribe(channel, (message) => listener.onMessage(channel, message)),
    unsubscribe: async (channel) => connection!.unsubscribe?.(channel),
    ping: () => connection!.sendCommand(['PING']),
    close() {
      // It throws if the connection has closed by itself.
      works(() => connection?.destroy());
      controller.abort();
    },
  };
}
