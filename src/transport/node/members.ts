import type { Buffer } from 'node:buffer';
import type { Duplex, Transform } from 'node:stream';
import type { Zlib } from 'node:zlib';
import { nodeStream } from '../../platform/builtins.node.js';

/** After a whole member, this many bytes that do not decode are a stray line ending or checksum, and no loss. */
const MAX_STRAY_BYTES = 8;

export type Decoder = Transform & Zlib;
type Done = (error?: Error) => void;

/**
 * Decodes compressed members, or frames, that follow one another. Most of Node's decoders end at the
 * first one and silently drop the rest, so what one leaves unread goes to a new one.
 */
export function decodeMembers(createDecoder: (firstByte: number) => Decoder): Duplex {
  let decoder: Decoder | undefined;
  let isFirst = true;
  /** How many bytes `decoder` has been given. */
  let size = 0;
  let failure: Error | undefined;
  /** The callback of the write or the end that is under way. A decoder that fails does not call back. */
  let done: Done;

  const output = new (nodeStream().Duplex)({
    write(bytes: Buffer, _, callback) {
      done = callback;
      decode(bytes);
    },
    final(callback) {
      done = (error) => {
        if (!error) output.push(null);
        callback(error);
      };
      if (decoder && !failure) decoder.on('end', done).end();
      else done();
    },
    read: () => void decoder?.resume(),
    destroy(error, callback) {
      decoder?.destroy();
      callback(error);
    },
  });

  function decode(bytes: Buffer): void {
    size += bytes.length;
    if (failure) return fail(failure);
    const current = (decoder ??= start(bytes[0]!));
    current.write(bytes, (error) => {
      if (error || output.destroyed) return;
      const unread = size - current.bytesWritten;
      if (!unread) return done();
      // The end comes after all of this member's output, which keeps the members in order.
      const next = (): void => decodeNextMember(bytes.subarray(-unread));
      if (current.readableEnded) next();
      else current.on('end', next);
    });
  }

  function start(firstByte: number): Decoder {
    const created = createDecoder(firstByte);
    return created.on('error', fail).on('data', (bytes) => output.push(bytes) || created.pause());
  }

  function decodeNextMember(bytes: Buffer): void {
    decoder!.destroy();
    decoder = undefined;
    isFirst = false;
    size = 0;
    decode(bytes);
  }

  function fail(error: Error): void {
    failure = error;
    done(isFirst || size > MAX_STRAY_BYTES ? error : undefined);
  }

  return output;
}
