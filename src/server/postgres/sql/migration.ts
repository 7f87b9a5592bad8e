import { APPEND } from './append.js';
import { CHANNELS } from './channels.js';
import { EVENTS } from './events.js';
import { LISTENERS } from './listeners.js';
import { LOCK_CLASS, MAINTENANCE } from './maintenance.js';
import { PUBLISH } from './publish.js';
import { runIn } from './run.js';
import { STREAMS } from './streams.js';
import { TABLES } from './tables.js';

/** The tables and the functions are both part of a format: any change to this folder's SQL needs a new one. */
export const FORMAT = 1;

/**
 * One statement, which creates what is missing and does nothing to a schema that is up to date. `schema`
 * is quoted, and holds no dollar sign.
 */
export const migrationOf = (schema: string): string => `-- The schema of headwater-sse, format ${FORMAT}.
do $migration$
declare
  callers_path text := current_setting('search_path');
  found_format int := 0;
begin
perform pg_advisory_xact_lock(${LOCK_CLASS}, 0);
-- Reading a catalog makes this session notice what was created while it waited.
perform from pg_catalog.pg_namespace limit 1;
begin
  found_format := ${schema}.schema_format();
exception
  when invalid_schema_name then create schema ${schema};
  when undefined_function then null;
end;
if found_format > ${FORMAT} then perform ${schema}.refuse_format(found_format); end if;
if found_format = ${FORMAT} then return; end if;

set local search_path = ${schema}, pg_temp;

create function schema_format() returns int language sql stable as 'select ${FORMAT}';

create function refuse_format(format int) returns void language plpgsql as $$
begin
  raise feature_not_supported using
    message = 'The schema has format ' || format || ', which needs a newer headwater-sse.';
end $$;
${[TABLES, EVENTS, CHANNELS, APPEND, STREAMS, LISTENERS, MAINTENANCE, PUBLISH, runIn(schema)].join('\n')}

-- These run with their owner's rights. The rest are of no use without a right to the tables.
revoke execute on function
  publish(text, text, text), publish(text, text, json), publish(text, text, jsonb),
  maintain(), run_request(json, json)
from public;

perform set_config('search_path', callers_path, true);
end $migration$;
`;
