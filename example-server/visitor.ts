import { randomUUID } from 'node:crypto';
import type { Request, Response } from 'express';

const COOKIE = /(?:^|; )headwater-visitor=([\da-f-]{36})(?:;|$)/;

/** The name of this browser's own channel. There are no users here, so a random cookie stands in for one. */
export function ownChannel(request: Request, response: Response): string {
  const id = COOKIE.exec(request.get('Cookie') ?? '')?.[1] ?? randomUUID();
  response.cookie('headwater-visitor', id, { httpOnly: true, sameSite: 'strict' });
  return `visitor:${id}`;
}
