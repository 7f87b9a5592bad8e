/**
 * Sums up the events that a client delivers. The quick sum, for timed runs, touches each event as any
 * listener would. The thorough one reads every character.
 */
export function createTally(isThorough) {
  let count = 0;
  let sum = 0;
  const mix = (number) => (sum = (Math.imul(sum, 31) + number) | 0);
  return {
    add(data, id = '') {
      mix(data.length + data.charCodeAt(data.length - 1) + id.length);
      if (isThorough)
        for (const text of [data, id]) for (let at = 0; at < text.length; at++) mix(text.charCodeAt(at));
      return ++count;
    },
    result: () => `${count} events, sum ${sum}`,
  };
}
