/** One event of a stream. */
export interface StreamEvent<Data = string> {
  /** The `event` field, or `message` without one. */
  type: string;
  /** The `data` fields, joined by line feeds. */
  data: Data;
  /** The newest id of the stream, whichever block set it. */
  lastEventId: string;
  /** The `id` field, where this event's own block had one. */
  id?: string;
  /** The `retry` field in milliseconds, where this event's own block had one. */
  retry?: number;
}
