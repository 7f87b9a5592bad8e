/** What `stats()` of a channel or a hub returns. All but `subscribers` are this process's totals. */
export interface ChannelStats {
  /** The streams that are subscribed now. */
  subscribers: number;
  /** The events that were stored. */
  published: number;
  /** The events that were sent from a history, to a client that had missed them or asked for them. */
  replayed: number;
  /** The `channel.gap` events that were sent. */
  gaps: number;
  /** The clients that were disconnected for `maxBufferedBytes` or `stallTimeout`. */
  slowClients: number;
}
