import { drawChart } from './chart.js';
import { addLine } from './log.js';
import { INTERVAL, overdueSince } from './readings.js';
import { serverTime } from './shared.js';
import { UNCONNECTED } from './watch.js';

/** Shows one client of the feed, from the reports of `watch`. */
export class ClientView {
  state = UNCONNECTED;
  /** The last lines of the log, for a tab that opens later. */
  lines = [];

  constructor(id, name) {
    this.element = document.querySelector('#client').content.firstElementChild.cloneNode(true);
    this.element.id = id;
    this.find('.name').textContent = name;
    document.querySelector('#clients').append(this.element);
    this.render();
    // Time passes for a client that hears nothing, too.
    setInterval(() => this.render(), INTERVAL);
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

  find(selector) {
    return this.element.querySelector(selector);
  }

  render() {
    const { readings, replayed, lost, lastId, transport, startedAt, expectsReplay } = this.state;
    const now = serverTime();
    const since = readings.at(-1)?.time ?? serverTime(startedAt);
    const overdue = overdueSince(since, now);
    const kind = expectsReplay ? 'pending' : 'missed';
    const fields = { transport, id: lastId || 'none', replayed, pending: 0, missed: lost };
    fields[kind] += overdue;
    for (const [name, value] of Object.entries(fields)) this.find(`[data-field=${name}]`).textContent = value;
    drawChart(this.find('svg'), readings, now, overdue ? { kind, since } : undefined);
    this.showState();
  }

  showState() {
    const wait = (this.state.retryAt - Date.now()) / 1000;
    const [text, tone] = [
      [wait > 0 ? `retry in ${wait.toFixed(1)} s` : 'connecting', 'warn'],
      [this.state.mode ? `open, ${this.state.mode}` : 'open', 'good'],
      ['closed', 'bad'],
    ][this.state.readyState];
    Object.assign(this.find('.state'), { textContent: text, className: `state ${tone}` });
    clearTimeout(this.countdown);
    if (wait > 0) this.countdown = setTimeout(() => this.showState(), 100);
  }
}
