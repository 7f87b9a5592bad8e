import { drawChart } from './chart.js';
import { addLine } from './log.js';

/** Shows what one client of the feed does. It uses only what the native class has too, where it can. */
export class ClientView {
  readings = [];
  newest = 0;

  constructor(id, name) {
    this.element = document.querySelector('#client').content.firstElementChild.cloneNode(true);
    this.element.id = id;
    this.find('.name').textContent = name;
    document.querySelector('#clients').append(this.element);
    setInterval(() => this.showState(), 100);
  }

  follow(source) {
    this.source?.close();
    Object.assign(this, { source, readings: [], replayed: 0, lastId: '', retryAt: 0 });
    /** The events since `open`, until the server says that the replay is over. */
    let replay;

    source.onopen = () => {
      replay = 0;
      this.note('200 OK', 'good');
    };
    source.addEventListener('live', () => {
      if (replay) this.note(`${replay} replayed, none lost`, 'good');
      this.replayed += replay;
      replay = undefined;
    });
    source.addEventListener('channel.gap', () => this.note('The server cannot replay that far back', 'bad'));
    source.onmessage = ({ data, lastEventId }) => {
      if (replay !== undefined) replay++;
      this.readings = [
        ...this.readings.slice(-100),
        { ...JSON.parse(data), isReplayed: replay !== undefined },
      ];
      this.lastId = lastEventId;
      this.render();
    };
    source.onerror = ({ status, statusText, message = 'Error, cause unknown.', retryIn }) => {
      const cause = status ? `${status} ${statusText}.` : message;
      this.retryAt = Date.now() + retryIn;
      if (source.readyState === source.CLOSED) this.note(`${cause} Closed for good.`, 'bad');
      else
        this.note(
          `${cause} ${retryIn === undefined ? 'Retrying.' : `Retry in ${retryIn / 1000} s.`}`,
          'warn',
        );
    };
  }

  /** The feed has reached `sequence`. */
  expect(sequence) {
    this.newest = sequence;
    if (this.source) this.render();
  }

  note(text, tone) {
    addLine(this.find('.log'), text, tone);
  }

  find(selector) {
    return this.element.querySelector(selector);
  }

  render() {
    // The newest reading may simply be on its way.
    const behind = this.newest - (this.readings.at(-1)?.sequence ?? this.newest);
    const missed = behind > 1 ? behind : 0;
    const { replayed, lastId, source } = this;
    const fields = { transport: source.transport ?? 'built in', id: lastId || 'none', replayed, missed };
    for (const [name, value] of Object.entries(fields)) this.find(`[data-field=${name}]`).textContent = value;
    drawChart(this.find('svg'), this.readings, missed);
  }

  showState() {
    const wait = (this.retryAt - Date.now()) / 1000;
    const [text, tone] = [
      [wait > 0 ? `retry in ${wait.toFixed(1)} s` : 'connecting', 'warn'],
      ['open', 'good'],
      ['closed', 'bad'],
    ][this.source?.readyState ?? 0];
    Object.assign(this.find('.state'), { textContent: text, className: `state ${tone}` });
  }
}
