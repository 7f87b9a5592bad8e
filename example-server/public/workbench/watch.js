import { missedBetween } from './readings.js';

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

/**
 * Reports what one client of the feed does, as plain data that other tabs can show too. It uses only what
 * the native class has too, where it can. Returns the function that reports the state again.
 */
export function watch(source, report) {
  const state = { ...UNCONNECTED };
  /** The events since `open`, until the server says that the replay is over. */
  let replay;

  function update(text, tone) {
    const { readyState, transport = 'built in' } = source;
    report({ state: { ...state, readyState, transport }, text, tone });
  }

  source.onopen = () => {
    replay = 0;
    update('200 OK', 'good');
  };
  source.addEventListener('live', () => {
    state.replayed += replay ?? 0;
    if (replay) update(`${replay} replayed, none lost`, 'good');
    replay = undefined;
  });
  source.addEventListener('channel.gap', () => {
    replay = undefined;
    update('channel.gap: the server cannot replay what was missed.', 'bad');
  });
  source.onmessage = ({ data, lastEventId }) => {
    const reading = JSON.parse(data);
    const previous = state.readings.at(-1);
    const missedBefore = previous ? missedBetween(previous, reading) : 0;
    if (replay !== undefined) replay++;
    state.readings = [
      ...state.readings.slice(-100),
      { ...reading, missedBefore, isReplayed: replay !== undefined },
    ];
    state.lost += missedBefore;
    state.lastId = lastEventId;
    if (!missedBefore) return update();
    const cause = previous.startedAt === reading.startedAt ? 'keeps too few' : 'restarted';
    update(`${missedBefore} readings lost, because the server ${cause}.`, 'bad');
  };
  source.onerror = ({ status, statusText, message = 'Error, cause unknown.', retryIn }) => {
    const cause = status ? `${status} ${statusText}.` : message;
    state.retryAt = Date.now() + retryIn;
    if (source.readyState === source.CLOSED) update(`${cause} Closed for good.`, 'bad');
    else update(`${cause} ${retryIn === undefined ? 'Retrying.' : `Retry in ${retryIn / 1000} s.`}`, 'warn');
  };

  update();
  return () => update();
}
