import { APPEND } from './append.js';
import { CHANGES } from './changes.js';
import { CHANNELS } from './channels.js';
import { EVENTS } from './events.js';
import { LISTENERS } from './listeners.js';
import { MAINTENANCE } from './maintenance.js';
import { OUTBOX } from './outbox.js';
import { PUBLISH } from './publish.js';
import { runIn } from './run.js';
import { STREAMS } from './streams.js';

/**
 * Raise it with any change to the routines after a release. They are then replaced as a whole. Each keeps its
 * signature, for its grants and for the calls that are under way.
 */
export const REVISION = 1;

const VERSIONS = `
create or replace function schema_revision() returns int language sql stable as 'select ${REVISION}';
grant execute on function schema_revision() to public;

-- The oldest format whose releases can use this schema. It rises only when a step breaks them.
create or replace function schema_format() returns int language sql stable as 'select 1';

create or replace function refuse_format(format int) returns void language plpgsql as $$
begin
  raise feature_not_supported using
    message = 'The schema has format ' || format || ', which needs a newer headwater-sse.';
end $$;`;

/** The SQL that creates or replaces every function and procedure. `schema` is quoted. */
export const routinesIn = (schema: string): string =>
  [
    VERSIONS,
    EVENTS,
    CHANGES,
    CHANNELS,
    APPEND,
    STREAMS,
    LISTENERS,
    OUTBOX,
    MAINTENANCE,
    PUBLISH,
    runIn(schema),
  ].join('\n');

/** The routines that some SQL creates, each as `name(type, type)`. */
export function signaturesOf(sql: string): string[] {
  return [...sql.matchAll(/^create or replace \w+ (\w+)\(([^)]*)\)/gm)].map(([, name, parameters]) => {
    const inputs = parameters!.split(',').filter((parameter) => !/^\s*out /.test(parameter));
    return `${name}(${inputs.map((parameter) => parameter.trim().split(' ').at(-1)).join(', ')})`;
  });
}
