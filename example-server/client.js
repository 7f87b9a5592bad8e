// Prints the example server's feed. Run `npm start`, and beside it `node example-server/client.js`.
import { EventSource } from 'headwater-sse';

const source = new EventSource(`http://127.0.0.1:${process.env.PORT ?? 8080}/events`);

source.onmessage = ({ data, lastEventId }) => {
  const { cpu, memory } = JSON.parse(data);
  console.log(`${lastEventId}  CPU ${cpu}%  memory ${memory}%`);
};
source.onerror = ({ message }) => console.error(message);
