const WIDTH = 600;
/** The scale under the chart says 40 seconds, and there are two readings a second. */
const STEP = WIDTH / 80;

/** Draws readings up to the right edge, less the room for those that are `missed`. */
export function drawChart(svg, readings, missed) {
  const x = (index) => WIDTH - (readings.length - 1 - index + missed) * STEP;
  const draw = (name, steps) => svg.querySelector(`.${name}`).setAttribute('d', steps.join(''));

  for (const name of ['cpu', 'memory']) {
    draw(
      name,
      readings.map((reading, index) => `${index ? 'L' : 'M'}${x(index)} ${100 - reading[name]}`),
    );
  }
  draw(
    'replays',
    readings.map(({ isReplayed }, index) => (isReplayed ? `M${x(index)} 0h${-STEP}v100h${STEP}z` : '')),
  );
  svg.querySelector('.missed').setAttribute('x', WIDTH - missed * STEP);
  svg.querySelector('.missed').setAttribute('width', missed * STEP);
}
