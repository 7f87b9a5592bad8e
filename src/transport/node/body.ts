import type { Buffer } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import type { Readable, Transform } from 'node:stream';
import { networkError, type Exchange, type Receiver } from '../transport.js';
import { codingsOf, createDecompressor } from './decompress.js';
import { createUtf8Decoder } from './utf8-decoder.js';

/** Turns a response's body into text, as it arrives. It starts paused. */
export function readBody(response: IncomingMessage, receiver: Receiver): Exchange {
  const decoder = createUtf8Decoder();
  const codings = codingsOf(response.headers['content-encoding']);
  let layers: Transform[] = [];
  let isStarted = false;
  let isPaused = true;
  let isOver = false;
  let failure: Error | undefined;

  const output = (): Readable => layers[layers.length - 1] ?? response;

  function emitText(bytes: Buffer): void {
    receiver.onText(decoder.write(bytes));
  }

  function emitEnd(): void {
    if (failure) return receiver.onFailure(networkError('the response was cut off', failure));
    receiver.onText(decoder.end());
    receiver.onEnd();
  }

  function decompress(bytes: Buffer): void {
    if (!layers.length) stackLayers(bytes[0]);
    // These bytes are a sign of life even if they decode to nothing yet.
    receiver.onText('');
    if (!layers[0]!.write(bytes)) response.pause();
  }

  function stackLayers(firstByte?: number): void {
    layers = codings.map((coding, index) => createDecompressor(coding, index ? undefined : firstByte));
    layers.forEach((layer, index) => {
      layers[index - 1]?.pipe(layer);
      layer.on('error', (error) => {
        receiver.onFailure(networkError(`the response is not valid ${codings[index]}`, error));
      });
    });
    layers[0]!.on('drain', () => response.resume());
    output().on('data', emitText).on('end', emitEnd);
    if (isPaused) output().pause();
  }

  const consume = codings.length ? decompress : emitText;

  function finish(): void {
    if (isOver) return;
    isOver = true;
    // A response that breaks while paused stops emitting, but still holds what came before.
    response.off('data', consume);
    for (let bytes: Buffer | null; (bytes = response.read());) consume(bytes);
    if (layers.length) layers[0]!.end();
    else emitEnd();
  }

  response.on('error', (error) => {
    failure = error;
    if (isStarted) finish();
  });

  return {
    pause() {
      isPaused = true;
      output().pause();
    },
    resume() {
      isPaused = false;
      if (!isStarted) {
        isStarted = true;
        if (failure) return finish();
        response.on('data', consume).on('end', finish);
      }
      output().resume();
    },
    abort() {
      isOver = true;
      for (const layer of layers) layer.destroy();
    },
  };
}
