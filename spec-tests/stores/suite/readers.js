import { connect, range } from '../../support/fixtures.js';
import { serveChannel, serveStreams } from '../../support/streams.js';

export const GAP = 'channel.gap';
export const gapAfter = (lastEventId) => JSON.stringify({ lastEventId });
export const numbers = (count) => range(count).map(String);

/** A client that is live on `channel`. */
export async function subscribe(channel, options) {
  const { url, stream } = await serveChannel(channel);
  const client = connect(url, options, GAP);
  return { ...client, url, stream: await stream() };
}

/** The data that a client is sent before it is live. */
export async function replayOf(channel, options, lastEventId) {
  const { url } = await serveStreams(async (stream) => {
    await channel.subscribe(stream, options);
    stream.send({ type: 'live', data: '' });
  });
  const client = connect(url, { lastEventId }, GAP, 'live');
  await client.until('live');
  client.source.close();
  return client.data().slice(0, -1);
}
