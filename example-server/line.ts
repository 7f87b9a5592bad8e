import { get } from 'node:http';
import type { Request, Response } from 'express';

export type Damage = 'drop' | 'silence';

interface Connection {
  response: Response;
  /** Its replay is over. */
  isLive: boolean;
  isSilent: boolean;
}

/** The network between one client and the feed: a reverse proxy that can be damaged, or made to buffer. */
export class Line {
  /** It was cut, and its client has yet to come back. */
  isDown = false;
  private current: Connection | undefined;
  private readonly owed = new Set<Damage>();

  /** Passes on the headers at once. With `buffers` it holds the body until that has ended. */
  relay(request: Request, response: Response, path: string, buffers: boolean): void {
    const connection: Connection = { response, isLive: false, isSilent: false };
    this.current = connection;
    this.isDown = false;
    const forget = (): void => {
      if (this.current === connection) this.current = undefined;
    };
    const { localAddress: host, localPort: port } = request.socket;

    const upstream = get({ host, port, path, headers: request.headers }, (answer) => {
      response.writeHead(answer.statusCode!, answer.headers).flushHeaders();
      let held = '';
      answer.setEncoding('utf8').on('data', (text: string) => {
        if (connection.isSilent) return;
        if (buffers) held += text;
        else response.write(text);
        if (!/^event: ?live$/m.test(text)) return;
        connection.isLive = true;
        const [damage] = this.owed;
        if (damage) this.strike(damage);
      });
      answer.on('end', () => {
        if (connection.isSilent) return;
        forget();
        response.end(held);
      });
    });
    upstream.on('error', () => response.destroy());
    response.on('close', () => {
      forget();
      upstream.destroy();
    });
  }

  /** Damages the connection. If none is live, it returns false, and damages the next one. */
  strike(damage: Damage): boolean {
    if (!this.current?.isLive) {
      this.owed.add(damage);
      return false;
    }
    this.owed.delete(damage);
    // When silent, the socket stays open and nothing leaves it, as when a network dies without a word.
    if (damage === 'silence') this.current.isSilent = true;
    else this.cut();
    return true;
  }

  /** Breaks the connection, if there is one. */
  cut(): void {
    this.current?.response.destroy();
    this.current = undefined;
    this.isDown = true;
  }
}
