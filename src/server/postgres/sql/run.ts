import { ENTRY_SETTINGS } from './maintenance.js';

/**
 * The one procedure that a store calls. `schema` is quoted. request.ts has the types of its request and reply.
 * A request of format 1 comes from release 0.3.0, which makes no calls for sweeps or large events.
 */
export const runIn = (schema: string): string => `
create or replace function run_operation(operation operation) returns json language plpgsql as $$
begin
  case operation.name
    when 'append' then return append(operation);
    when 'read' then
      if operation.is_live then perform note_lag(operation); end if;
      return read_channel(operation);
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
    -- No process watches this key.
    when 'tryWrite' then insert into changes (key) values (key_of('nobody')); return 'true';
  end case;
end $$;

create or replace function run_request(request json, operations json) returns text
language plpgsql ${ENTRY_SETTINGS} as $$
declare
  due timestamptz := clock_timestamp();
  format int := request ->> 'format';
  is_locked boolean := request ->> 'writes';
  is_sweeping boolean := coalesce(request ->> 'sweeps', 'false');
  must_move boolean;
  horizons jsonb := '{}';
  earlier_horizons jsonb := coalesce(request -> 'horizons', '{}');
  must_put_off boolean := false;
  may_drain boolean;
  has_more boolean := false;
  is_backlogged boolean := false;
  -- Format 1 has one horizon for all keys, which also says that there is more to move.
  shared_horizon bigint;
  large json;
  newest json;
  changed json := '[]';
  operation operation;
  result text;
  results text[] := '{}';
  reply_bytes bigint := 0;
begin
  if format < schema_format() then perform refuse_format(schema_format()); end if;
  if format > 2 then
    raise feature_not_supported using message = 'The schema is out of date. Upgrade it with migrate().';
  end if;
  -- A call that fails for a lock can be tried again, and one that times out cannot. So the lock gives up first.
  if format > 1 then
    perform set_config('lock_timeout', ceil(1000 * extract(epoch from least(
      within_timeout('1 s'), nullif(current_setting('lock_timeout')::interval, '0')
    )))::text, true);
  end if;

  -- Every call reads the outbox first, so a migration keeps them all out by locking that.
  must_move := has_outbox() and (format = 1 or request ->> 'moves' = 'true') is true;
  if format = 1 and is_sweeping then is_sweeping := is_sweep_due(due); end if;
  is_locked := is_locked or must_move or is_sweeping;
  -- Of the calls that wait for the store's lock, one moves a long outbox for all. Else each would wait for all of those moves.
  if must_move then
    may_drain := format = 1 or pg_try_advisory_xact_lock(1214603620, 'outbox'::regclass::oid::int);
  end if;
  if is_locked then perform lock_store(); end if;

  if request ->> 'large' is not null then perform move_large(request -> 'large'); end if;
  if must_move then
    horizons := horizons_of(operations, (request ->> 'horizon')::bigint);
    select * into has_more, is_backlogged, large from move_channels(
      array(select jsonb_object_keys(horizons || earlier_horizons)::uuid),
      array(select json_array_elements_text(request -> 'followed')::uuid),
      may_drain
    );
    if format = 1 and large is not null then perform move_large(large); end if;
    horizons := unreached(horizons);
    must_put_off := horizons <> '{}';
    horizons := horizons || unreached(earlier_horizons);
    has_more := has_more or horizons <> '{}';
    if format = 1 and has_more then
      shared_horizon := (select coalesce(max(value::bigint), 0) from jsonb_each(horizons));
    end if;
  end if;

  newest := newest_change();
  if request ->> 'cursor' is not null then changed := changes_between(request -> 'cursor', newest); end if;

  -- The result of an operation that is put off is null. Reads stop once the reply has 4 MiB.
  for operation in select * from json_populate_recordset(null::operation, operations) loop
    if (operation.follows_outbox and must_put_off) or (operation.count > 0 and reply_bytes > 4 * 1024 * 1024) then
      result := 'null';
    else
      result := run_operation(operation);
    end if;
    results := array_append(results, result);
    reply_bytes := reply_bytes + octet_length(result);
  end loop;

  -- The caller knows what its own operations have changed, and the lock has kept all others out.
  if is_locked then newest := newest_change(); end if;
  if is_sweeping then perform sweep(due); end if;

  -- The results are joined as text, since a cast to json would parse them all again.
  return '{"results": [' || array_to_string(results, ',') || '], ' || substr(json_build_object(
    'cursor', newest,
    'changes', changed,
    'horizons', horizons,
    'horizon', shared_horizon,
    'hasMore', has_more,
    'isBacklogged', is_backlogged or has_more,
    'large', large,
    'isSweepDue', case when is_sweeping or (request ->> 'asksSweep')::boolean then is_sweep_due(clock_timestamp()) end
  )::text, 2);
end $$;

-- Only a procedure can choose its own isolation level.
create or replace procedure run(request text, operations text, inout reply text) language plpgsql as $$
begin
  if pg_catalog.current_setting('transaction_isolation') <> 'read committed' then
    commit;
    set transaction isolation level read committed;
  end if;
  reply := ${schema}.run_request(request::json, operations::json);
  -- The lock must not wait for a process that is slow to take its reply.
  commit;
end $$;`;
