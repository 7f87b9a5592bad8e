import { SharedEventSource } from 'headwater-sse';

const role = document.querySelector('#role');

function show(text) {
  if (role.textContent !== text) role.textContent = text;
}

// <listing>
export const shared = new SharedEventSource('/events');

shared.addEventListener('message', () => {
  if (!shared.shared) show('No Web Locks: on its own.');
  else if (shared.isLeader) show('This tab leads.');
  else show('Another tab leads.');
});
// </listing>
