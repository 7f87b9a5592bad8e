import { SharedEventSource } from 'headwater-sse';

const role = document.querySelector('#role');

function show(text) {
  if (role.textContent !== text) role.textContent = text;
}

// <listing>
export const shared = new SharedEventSource('/my-events');

shared.addEventListener('message', () => {
  const holder = shared.isLeader ? 'This tab' : 'Another tab';
  if (shared.shared) show(`${holder} holds the connection.`);
  else show('This browser cannot share a connection.');
});
// </listing>

shared.addEventListener('error', () => show('The server is away. Reconnecting.'));

let clockOffset = 0;
shared.addEventListener('message', ({ data }) => (clockOffset = JSON.parse(data).time - Date.now()));

/** A time of ours by the server's clock, which the readings have. Through a forwarded port it may not be ours. */
export const serverTime = (time = Date.now()) => time + clockOffset;
