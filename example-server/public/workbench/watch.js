/**
 * Reports what one client of the feed does, as plain data that other tabs can show too. It uses only what
 * the native class has too, where it can. Gives the function that reports the state again.
 */
export function watch(source, report) {
  const state = { readings: [], replayed: 0, lastId: '', retryAt: 0 };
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
    state.replayed += replay;
    if (replay) update(`${replay} replayed, none lost`, 'good');
    replay = undefined;
  });
  source.addEventListener('channel.gap', () => update('The server cannot replay that far back', 'bad'));
  source.onmessage = ({ data, lastEventId }) => {
    if (replay !== undefined) replay++;
    state.readings = [
      ...state.readings.slice(-100),
      { ...JSON.parse(data), isReplayed: replay !== undefined },
    ];
    state.lastId = lastEventId;
    update();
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
