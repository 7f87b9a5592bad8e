import { drawChart } from './chart.js';
import { addLine } from './log.js';

/** Shows one client of the feed, from the reports of `watch`. */
export class ClientView {
  state = { readings: [], replayed: 0, lastId: '', retryAt: 0, readyState: 0, transport: '' };
  newest = 0;
  /** The last lines of the log, for a tab that opens later. */
  lines = [];

  constructor(id, name) {
    this.element = document.querySelector('#client').content.firstElementChild.cloneNode(true);
    this.element.id = id;
    this.find('.name').textContent = name;
    document.querySelector('#clients').append(this.element);
    this.render();
  }

  show({ state = this.state, text, tone }) {
    this.state = state;
    if (text) this.log({ text, tone, at: Date.now() });
    this.render();
  }

  log(line) {
    this.lines = [...this.lines.slice(-20), line];
    addLine(this.find('.log'), line.text, line.tone, line.at);
  }

  /** The feed has reached `sequence`. */
  expect(sequence) {
    this.newest = sequence;
  }

  find(selector) {
    return this.element.querySelector(selector);
  }

  render() {
    const { readings, replayed, lastId, transport } = this.state;
    // The newest reading may simply be on its way.
    const behind = this.newest - (readings.at(-1)?.sequence ?? this.newest);
    const missed = behind > 1 ? behind : 0;
    const fields = { transport, id: lastId || 'none', replayed, missed };
    for (const [name, value] of Object.entries(fields)) this.find(`[data-field=${name}]`).textContent = value;
    drawChart(this.find('svg'), readings, missed);
    this.showState();
  }

  showState() {
    const wait = (this.state.retryAt - Date.now()) / 1000;
    const [text, tone] = [
      [wait > 0 ? `retry in ${wait.toFixed(1)} s` : 'connecting', 'warn'],
      ['open', 'good'],
      ['closed', 'bad'],
    ][this.state.readyState];
    Object.assign(this.find('.state'), { textContent: text, className: `state ${tone}` });
    clearTimeout(this.countdown);
    if (wait > 0) this.countdown = setTimeout(() => this.showState(), 100);
  }
}
