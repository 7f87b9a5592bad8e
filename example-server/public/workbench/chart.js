import { INTERVAL } from './readings.js';

const WIDTH = 600;
/** The scale under the chart says 40 seconds. */
const SPAN = 40_000;

/**
 * Draws each reading at its time, with `now` at the right edge. The lines break where readings are missing.
 * `overdue` shades the time `since` the last one, as the `kind` 'pending' or 'missed'.
 */
export function drawChart(svg, readings, now, overdue) {
  const x = (time) => (WIDTH * (1 - (now - time) / SPAN)).toFixed(1);
  const band = (from, to) => `M${x(from)} 0H${x(to)}v100H${x(from)}z`;
  const draw = (name, toStep, last = '') =>
    svg.querySelector(`.${name}`).setAttribute('d', readings.map(toStep).join('') + last);

  for (const name of ['cpu', 'memory']) {
    draw(name, (reading, index) => {
      const isJoined = index > 0 && !reading.missedBefore;
      return `${isJoined ? 'L' : 'M'}${x(reading.time)} ${100 - reading[name]}`;
    });
  }
  const startOf = (index) => readings[index - 1]?.time ?? readings[index].time - INTERVAL;
  draw('replays', ({ isReplayed, time }, index) => (isReplayed ? band(startOf(index), time) : ''));
  const tail = (kind) => (overdue?.kind === kind ? band(overdue.since, now) : '');
  draw(
    'missed',
    ({ missedBefore, time }, index) => (missedBefore ? band(startOf(index), time) : ''),
    tail('missed'),
  );
  draw('pending', () => '', tail('pending'));
}
