/** What a stream needs of a request from `node:http`, `node:http2` or Express. */
export interface NodeRequest {
  readonly method?: string;
  readonly url?: string;
  readonly headers: Record<string, string | string[] | undefined>;
}

/** What a stream needs of a response from `node:http`, `node:http2` or Express. */
export interface NodeResponse {
  readonly headersSent: boolean;
  readonly destroyed: boolean;
  setTimeout(milliseconds: number): unknown;
  writeHead(status: number, headers: Record<string, string>): unknown;
  write(bytes: Uint8Array): boolean;
  end(): unknown;
  destroy(error?: Error): unknown;
  on(event: 'drain' | 'close' | 'error', listener: () => void): unknown;
}
