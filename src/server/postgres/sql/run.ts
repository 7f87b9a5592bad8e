import { ENTRY_SETTINGS } from './maintenance.js';

/** A call's reads stop once its reply is this long. */
const REPLY_BYTES = 4 * 1024 * 1024;
/** A process that is further behind than this checks all that it follows. */
const MAX_CHANGES = 50_000;

/** The one procedure that a store calls. `schema` is quoted. calls.ts has the types of its request and reply. */
export const runIn = (schema: string): string => `
create function newest_change() returns json language plpgsql as $$
begin
  return coalesce(
    (select json_build_object('version', version, 'madeAt', made_at) from changes order by version desc limit 1),
    '{"version": 0}'
  );
end $$;

-- Returns [key, sequence number, detail] for what has changed between two cursors. Returns null if the log does
-- not go on from the first: it has been swept, or the database has been restored.
create function changes_between(known json, newest json) returns json language plpgsql stable as $$
declare
  known_version bigint := known ->> 'version';
  newest_version bigint := newest ->> 'version';
  known_time timestamptz := known ->> 'madeAt';
begin
  if known_version = 0 and newest_version = 0 then return '[]'; end if;
  if newest_version - known_version > ${MAX_CHANGES}
    or not exists (select from changes where version = known_version and made_at = known_time)
  then
    return null;
  end if;
  return (
    select coalesce(json_agg(json_build_array(key, after, encode(detail, 'base64')) order by first_version), '[]')
    from (
      select key, detail, min(version) as first_version,
        case when count(after_sequence) = count(*) then min(after_sequence) end as after
      from changes where version > known_version and version <= newest_version group by key, detail
    ) as changed
  );
end $$;

create function run_operation(operation operation) returns json language plpgsql as $$
begin
  case operation.name
    when 'append' then return append(operation);
    when 'read' then return read_channel(operation);
    when 'open' then return open_channel(operation);
    when 'check' then return check_channel(operation);
    when 'renew' then return renew_channel(operation);
    when 'remove' then return remove_channel(operation);
    when 'disconnect' then return disconnect_channel(operation);
    when 'appendToStream' then return append_to_stream(operation);
    when 'readStream' then return read_stream(operation);
    when 'checkStream' then return check_stream(operation);
    when 'claimStream' then return claim_stream(operation);
    when 'cancelStream' then return cancel_stream(operation);
    when 'removeStream' then return remove_stream(operation);
    when 'addListener' then return add_listener(operation);
    when 'renewListeners' then return renew_listeners(operation);
    when 'hasListener' then return to_json(exists (select from listeners where key = operation.key));
    when 'countListeners' then return to_json((select count(*) from listeners));
    when 'listListeners' then return list_listeners(operation);
    when 'removeListener' then return remove_listener(operation);
    when 'ping' then return 'true';
  end case;
end $$;

create function run_request(request json, operations json) returns text language plpgsql ${ENTRY_SETTINGS} as $$
declare
  due timestamptz := clock_timestamp();
  has_outbox boolean;
  must_sweep boolean;
  is_locked boolean;
  horizon bigint;
  is_behind boolean := false;
  newest json;
  changed json := '[]';
  operation operation;
  result text;
  results text[] := '{}';
  reply_bytes bigint := 0;
begin
  if schema_format() <> (request ->> 'format')::int then perform refuse_format(schema_format()); end if;

  has_outbox := exists (select from outbox);
  must_sweep := (request ->> 'sweeps')::boolean and is_sweep_due(due);
  is_locked := has_outbox or must_sweep or (request ->> 'writes')::boolean;
  if is_locked then perform lock_store(); end if;
  if has_outbox then
    -- What commits from here on need not come first, so a steady flow cannot hold an operation up for ever.
    horizon := coalesce((request ->> 'horizon')::bigint, (select max(id) from outbox));
    perform move_outbox();
    is_behind := coalesce((select min(id) from outbox) <= horizon, false);
  end if;

  newest := newest_change();
  if request ->> 'cursor' is not null then changed := changes_between(request -> 'cursor', newest); end if;

  for operation in select * from json_populate_recordset(null::operation, operations) loop
    if (operation.follows_outbox and is_behind) or (operation.count > 0 and reply_bytes > ${REPLY_BYTES}) then
      result := 'null';
    else
      result := run_operation(operation);
    end if;
    results := array_append(results, result);
    reply_bytes := reply_bytes + octet_length(result);
  end loop;

  -- The caller knows what its own operations have changed, and the lock has kept all others out.
  if is_locked then newest := newest_change(); end if;
  if must_sweep then perform sweep(due); end if;

  return format(
    '{"results": [%s], "cursor": %s, "changes": %s, "horizon": %s, "isSweepDue": %s}',
    array_to_string(results, ','), newest, coalesce(changed, 'null'),
    case when is_behind then horizon::text else 'null' end, to_json(must_sweep and is_sweep_due(due))
  );
end $$;

-- Only a procedure can choose its own isolation level.
create procedure run(request text, operations text, inout reply text) language plpgsql as $$
begin
  if pg_catalog.current_setting('transaction_isolation') <> 'read committed' then
    commit;
    set transaction isolation level read committed;
  end if;
  reply := ${schema}.run_request(request::json, operations::json);
  -- The lock must not wait for a process that is slow to take its reply.
  commit;
end $$;`;
