import { assertOption, readOption } from '../../options/validate.js';
import { byteLength } from '../../platform/bytes.js';
import { isWellFormed } from '../store/names.js';

/** PostgreSQL would cut a longer name short. */
const MAX_NAME_BYTES = 63;

/** Returns the `schema` option as an identifier that is safe anywhere in SQL, a function's body included. */
export function readSchema(options: { schema?: string | null }): string {
  const name = readOption(options, 'schema', 'string') ?? 'headwater';
  assertOption(
    name && byteLength(name) <= MAX_NAME_BYTES && isWellFormed(name) && !name.includes('\0'),
    'schema',
    `be text of 1 to ${MAX_NAME_BYTES} bytes, with no NUL`,
  );
  // In a search_path, $user stands for another name.
  assertOption(!/^pg_|^\$user$/.test(name), 'schema', 'not begin with pg_, or be $user');

  const escaped = name.replace(/\W/gu, (sign) => `\\+${sign.codePointAt(0)!.toString(16).padStart(6, '0')}`);
  return escaped === name ? `"${name}"` : `U&"${escaped}"`;
}
