// Each face of the server, in one form. `open(library, store, options, shared)` makes it for one process.
import { PassThrough } from 'node:stream';

/** In ms. No lease runs out during a run, even in virtual time. */
const LONG_LEASE = 3_600_000;

/** The oracle counts only events, so no history may be trimmed for its bytes. */
const historyBytes = 1e9;

export const toEntry = (entry) => (Object.keys(entry).length > 1 ? entry : entry.name);

/** `subscribe` is told when the stream is live. */
function respondWith({ createEventResponse }, subscribe) {
  return (request, entries, onLive) =>
    createEventResponse(
      request,
      (stream) => subscribe(stream, entries).then(() => stream.closed || onLive()),
      {
        heartbeat: 0,
      },
    );
}

export const faces = {
  Channel: {
    maxChannels: 1,
    open(library, store, { names, history, ttl }) {
      const channels = new Map(
        names.map((name) => [name, new library.Channel({ store, name, history, historyBytes, ttl })]),
      );
      return {
        respond: respondWith(library, (stream, [{ name, ...start }]) =>
          channels.get(name).subscribe(stream, start),
        ),
        publish: (name, data) => channels.get(name).publish({ data }),
        position: (name) => channels.get(name).position(),
        delete: (name) => channels.get(name).delete(),
        close: () => Promise.all([...channels.values()].map((channel) => channel.close())),
      };
    },
  },

  Hub: {
    maxChannels: 3,
    open(library, store, { history, ttl }) {
      const hub = new library.Hub({ store, history, historyBytes, ttl });
      return {
        respond: respondWith(library, (stream, entries) => hub.subscribe(stream, entries.map(toEntry))),
        serve: (...values) => hub.respond(...values),
        publish: (name, data) => hub.publish(name, { data }),
        position: (name) => hub.position([name]),
        delete: (name) => hub.delete(name),
        disconnect: hub.disconnect && ((name) => hub.disconnect(name)),
        close: () => hub.close(),
      };
    },
  },

  ListenerRegistry: {
    maxChannels: 1,
    sendsAll: true,
    refusesPolls: true,
    async open(library, store, { names }, ids) {
      const registry = new library.ListenerRegistry({ store, timeout: LONG_LEASE });
      for (const name of names) ids[name] ??= await registry.makeId(name);
      return {
        respond: respondWith(library, (stream, [{ name }]) => registry.registerListener(ids[name], stream)),
        publish: (name, data) => registry.notifyCompletion(ids[name], data),
        dataOf: ({ type, data }) => (type === 'task.completed' ? JSON.parse(data).taskId : undefined),
        close: () => registry.close(),
      };
    },
  },

  ResumableStreams: {
    maxChannels: 1,
    sendsAll: true,
    // A producer cannot move to another process, so its connection to the store stays.
    keepsStore: true,
    async open(library, store, { names }, queues) {
      const answers = new library.ResumableStreams({
        store,
        leaseTimeout: LONG_LEASE,
        // A request may still be on its way to the store when a run ends, and closes the store's client.
        onError() {},
        stream: { heartbeat: 0 },
      });
      for (const name of names.filter((each) => !queues[each])) {
        queues[name] = new PassThrough({ objectMode: true });
        await answers.start(name, () => queues[name]);
      }
      return {
        async respond(request, [{ name }], onLive) {
          const response = await answers.respond(request, name);
          onLive();
          return response;
        },
        publish: async (name, data) => void queues[name].write({ data }),
        close: () => void answers.close(),
        async stop() {
          for (const name of names) queues[name].end();
          await answers.close();
        },
      };
    },
  },
};
