const MAX_LINES = 200;

/** Puts a line at the top of a list. `tone` is `good`, `warn` or `bad`. */
export function addLine(list, text, tone = '', at = Date.now()) {
  const time = document.createElement('time');
  time.textContent = new Date(at).toLocaleTimeString('en-GB');
  const line = Object.assign(document.createElement('li'), { className: tone });
  line.append(time, text);
  list.prepend(line);
  list.children[MAX_LINES]?.remove();
}
