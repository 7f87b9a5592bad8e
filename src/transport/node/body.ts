import type { Buffer } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import type { Duplex, Readable } from 'node:stream';
import { networkError, type Exchange, type Receiver } from '../transport.js';
import { codingsOf, createDecompressor } from './decompress.js';
import { Utf8Decoder } from './utf8-decoder.js';

/** Turns a response's body into text, as it arrives. It starts paused. */
export class Body implements Exchange {
  private readonly decoder = new Utf8Decoder();
  private readonly codings: string[];
  private layers: Duplex[] = [];
  private output: Readable;
  private isStarted = false;
  private isPaused = true;
  private isOver = false;
  private failure: Error | undefined;

  constructor(
    private readonly response: IncomingMessage,
    private readonly receiver: Receiver,
  ) {
    this.codings = codingsOf(response.headers['content-encoding']);
    this.output = response.on('error', (error) => {
      this.failure = error;
      if (this.isStarted) this.finish();
    });
  }

  pause(): void {
    this.isPaused = true;
    this.output.pause();
  }

  resume(): void {
    this.isPaused = false;
    if (!this.isStarted) {
      this.isStarted = true;
      if (this.failure) return this.finish();
      this.response.on('data', this.consume).on('end', () => this.finish());
    }
    this.output.resume();
  }

  abort(): void {
    this.isOver = true;
    this.response.off('data', this.consume);
    for (const layer of this.layers) layer.destroy();
  }

  /** Where only the connection's close ends a response, Node would take a reset for that end. */
  noteSocketError(error: Error): void {
    if (!this.response.complete) this.failure = error;
  }

  private readonly consume = (bytes: Buffer): void => {
    if (!this.codings.length) return this.emitText(bytes);
    if (!this.layers.length) this.stackLayers();
    // These bytes are a sign of life even if they decode to nothing yet.
    this.receiver.onText('');
    if (!this.layers[0]!.write(bytes)) this.response.pause();
  };

  private stackLayers(): void {
    const { codings, receiver } = this;
    const layers = codings.map(createDecompressor);
    layers.forEach((layer, index) => {
      layers[index - 1]?.pipe(layer);
      layer.on('error', (error) => {
        receiver.onFailure(networkError(`the response is not valid ${codings[index]}`, error));
      });
    });
    layers[0]!.on('drain', () => this.response.resume());
    this.layers = layers;
    this.output = layers[layers.length - 1]!;
    this.output.on('data', (bytes) => this.emitText(bytes)).on('end', () => this.emitEnd());
    if (this.isPaused) this.output.pause();
  }

  private finish(): void {
    if (this.isOver) return;
    this.isOver = true;
    // A response that breaks while paused stops emitting, but still holds what came before.
    this.response.off('data', this.consume);
    for (let bytes: Buffer | null; (bytes = this.response.read());) this.consume(bytes);
    if (this.layers.length) this.layers[0]!.end();
    else this.emitEnd();
  }

  private emitText(bytes: Buffer): void {
    const { decoder, receiver } = this;
    // The rest of a character goes first and alone, or the decoder would copy the chunk to join the two.
    const rest = decoder.restOfCharacter(bytes);
    if (rest) receiver.onText(decoder.write(bytes.subarray(0, rest)));
    receiver.onText(decoder.write(rest ? bytes.subarray(rest) : bytes));
  }

  private emitEnd(): void {
    const { receiver, failure } = this;
    if (failure) return receiver.onFailure(networkError('the response was cut off', failure));
    receiver.onText(this.decoder.end());
    receiver.onEnd();
  }
}
