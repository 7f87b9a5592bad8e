import { missedBetween } from './readings.js';
import { serverTime } from './shared.js';

/** The state of a client that has yet to connect. `lost` counts the readings that no replay will bring. */
export const UNCONNECTED = {
  readings: [],
  replayed: 0,
  lost: 0,
  lastId: '',
  retryAt: 0,
  readyState: 0,
  transport: '',
};

const MODES = {
  polling: 'Polling: the stream brought nothing, so it asks for short responses.',
  streaming: 'Streaming again.',
};

/**
 * Reports what one client of the feed does, as plain data that other tabs can show too. It uses only what
 * the native class has too, where it can. `getMode` tells whether Headwater is polling or streaming.
 * Returns the function that reports the state again.
 */
export function watch(source, report, getMode) {
  const state = { ...UNCONNECTED };
  /** The events since `open`, until the server says that the replay is over. */
  let replay;
  let hasGap = false;

  function update(text, tone) {
    const { readyState, transport = 'built in' } = source;
    // The native class has no timeout, so while it is open it never asks for what it lacks.
    const isDeaf = source instanceof window.EventSource && readyState === source.OPEN && replay === undefined;
    const expectsReplay = readyState !== source.CLOSED && !isDeaf;
    report({ state: { ...state, readyState, transport, expectsReplay }, text, tone });
  }

  function updateMode() {
    const earlier = state.mode ?? 'streaming';
    state.mode = getMode?.();
    if (state.mode && state.mode !== earlier) update(MODES[state.mode], 'good');
  }

  source.onopen = () => {
    // A client is owed readings from here on, also if it never gets one.
    state.startedAt ??= Date.now();
    replay = 0;
    updateMode();
    update('200 OK', 'good');
  };
  source.addEventListener('live', () => {
    const count = replay;
    replay = undefined;
    state.replayed += count ?? 0;
    // A change between polls and a stream need not fire `open`, but each response has this event.
    updateMode();
    update(count ? `${count} replayed, none lost` : '', 'good');
  });
  source.addEventListener('channel.gap', () => {
    replay = undefined;
    hasGap = true;
    update('channel.gap: the server cannot replay what was missed.', 'bad');
  });
  source.onmessage = ({ data, lastEventId }) => {
    const reading = JSON.parse(data);
    const previous = state.readings.at(-1) ?? (hasGap && { time: serverTime(state.startedAt) });
    const missedBefore = previous ? missedBetween(previous, reading) : 0;
    if (replay !== undefined) replay++;
    state.readings = [
      ...state.readings.slice(-100),
      { ...reading, missedBefore, isReplayed: replay !== undefined },
    ];
    state.lost += missedBefore;
    state.lastId = lastEventId;
    if (!missedBefore) return update();
    const cause = reading.startedAt < previous.time ? 'keeps too few' : 'restarted';
    update(`${missedBefore} readings lost, because the server ${cause}.`, 'bad');
  };
  source.onerror = ({ status, statusText, message = 'Error, cause unknown.', retryIn }) => {
    const cause = status ? `${status} ${statusText}.` : message;
    state.startedAt ??= Date.now();
    state.retryAt = Date.now() + retryIn;
    if (source.readyState === source.CLOSED) update(`${cause} Closed for good.`, 'bad');
    else update(`${cause} ${retryIn === undefined ? 'Retrying.' : `Retry in ${retryIn / 1000} s.`}`, 'warn');
  };

  update();
  return () => update();
}
