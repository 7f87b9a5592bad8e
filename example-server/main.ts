import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import express, { type Response } from 'express';
import { createMeter } from './machine.js';

const folder = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const history: { id: number; text: string }[] = [];
const clients = new Set<Response>();
const read = createMeter();

setInterval(() => {
  const reading = read();
  const text = `id: ${reading.time}\ndata: ${JSON.stringify(reading)}\n\n`;
  if (history.push({ id: reading.time, text }) > 600) history.shift();
  for (const client of clients) client.write(text);
}, 500);

const app = express();
app.use(express.static(folder('../public')));
app.use('/dist-umd', express.static(folder('../../dist-umd')));
app.get('/events', (request, response) => {
  response.writeHead(200, { 'Content-Type': 'text/event-stream', 'Cache-Control': 'no-store' }).write(':\n');
  const lastId = Number(request.get('Last-Event-ID'));
  for (const { id, text } of history) if (id > lastId) response.write(text);
  clients.add(response.on('close', () => clients.delete(response)));
});

const server = app.listen(Number(process.env.PORT ?? 8080), '127.0.0.1', (error) => {
  if (error) {
    console.error(`Cannot listen: ${error.message}. Set PORT to another port.`);
    process.exit(1);
  }
  console.log(`Headwater's example is at http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
});
