/** The operations on a resumable stream: a history with a state and a lease. */
export const STREAMS = `
create or replace function newest_id_of(stream streams) returns text language sql stable as $$
  select case
    when stream.key is null then '0-0'
    when stream.state = 'running' then stream.sequence || '-' || stream.tag
    else stream.sequence + 1 || '-' || stream.tag || 'e'
      || array_position(array['done', 'failed', 'cancelled', 'lost'], stream.state) - 1
  end
$$;

create or replace function discard_stream(wanted uuid) returns void language plpgsql as $$
declare
  old streams;
begin
  delete from streams where key = wanted returning * into old;
  if found then perform discard_events(coalesce(old.events_key, old.key), 0, old.sequence, 0, old.bytes); end if;
end $$;

create or replace function end_stream(stream streams, ending text) returns streams language plpgsql as $$
begin
  update streams set
    state = ending,
    -- A stream that is lost ended with its lease, and its expiry already counts from there.
    expires_at = case ending when 'lost' then expires_at else from_now(ttl) end
  where key = stream.key returning * into stream;
  insert into changes (key, after_sequence) values (stream.key, stream.sequence);
  return stream;
end $$;

-- Returns a stream's row, or null. One whose lease has run out is lost from here on.
create or replace function load_stream(wanted uuid) returns streams language plpgsql as $$
declare
  stream streams;
begin
  select * into stream from streams where key = wanted;
  if stream.expires_at <= clock_timestamp() then
    perform discard_stream(wanted);
    return null;
  elsif stream.state = 'running' and stream.lease_ends_at < clock_timestamp() then
    return end_stream(stream, 'lost');
  end if;
  return stream;
end $$;

create or replace function create_stream(key uuid, tag text, state text, lease bigint, ttl bigint)
returns streams language plpgsql as $$
declare
  stream streams := row(
    key, 0, tag, 0, state, null, lease, ttl, from_now(lease), from_now(lease + ttl), new_events_key(key)
  );
begin
  insert into streams values (stream.*);
  return stream;
end $$;

create or replace function check_stream(operation operation) returns json language plpgsql as $$
declare
  stream streams := load_stream(operation.key);
begin
  return to_json(newest_id_of(stream));
end $$;

create or replace function claim_stream(operation operation) returns json language plpgsql as $$
declare
  stream streams := load_stream(operation.key);
begin
  if stream.key is null then
    stream := create_stream(operation.key, operation.tag, 'running', operation.lease, operation.ttl);
  end if;
  return to_json(newest_id_of(stream));
end $$;

create or replace function append_to_stream(operation operation) returns json language plpgsql as $$
declare
  stream streams := load_stream(operation.key);
begin
  if stream.key is null or stream.state <> 'running' or stream.tag <> operation.tag then
    return to_json(newest_id_of(stream));
  elsif stream.sequence < operation.after_sequence then
    stream := end_stream(stream, 'lost');
    return to_json(newest_id_of(stream));
  end if;

  -- If the stream is further on, these events have come before, and their reply was lost.
  if stream.sequence = operation.after_sequence and cardinality(operation.texts) > 0 then
    with stored as (
      insert into events
      select coalesce(stream.events_key, stream.key), stream.sequence + place,
        stream.bytes + sum(length(text)) over (order by place) - length(text),
        clock_timestamp(), stream.tag, stream.tag, text
      from unnest(operation.texts) with ordinality as given (encoded, place), decode(encoded, 'base64') as text
      returning bytes_before + length(text) as bytes
    )
    select max(bytes) into stream.bytes from stored;
    insert into changes (key, after_sequence) values (stream.key, stream.sequence);
    stream.sequence := stream.sequence + cardinality(operation.texts);
  end if;
  if cardinality(operation.texts) = 0 or stream.lease_ends_at < from_now(stream.lease * 0.9) then
    stream.lease_ends_at := from_now(stream.lease);
    stream.expires_at := from_now(stream.lease + stream.ttl);
  end if;
  update streams set
    sequence = stream.sequence, bytes = stream.bytes,
    lease_ends_at = stream.lease_ends_at, expires_at = stream.expires_at
  where key = stream.key;

  if operation.ending is not null then stream := end_stream(stream, operation.ending); end if;
  return to_json(newest_id_of(stream));
end $$;

-- Returns the ending's id if it was running, or else false. The tag lets a call that comes again return the same.
-- A key that has not been started stays cancelled for a minute.
create or replace function cancel_stream(operation operation) returns json language plpgsql as $$
declare
  stream streams := load_stream(operation.key);
begin
  if stream.key is null then
    perform create_stream(operation.key, operation.tag, 'cancelled', 0, 60000);
  elsif stream.state = 'running' then
    update streams set canceller = operation.tag where key = stream.key;
    stream := end_stream(stream, 'cancelled');
  end if;
  return case when stream.canceller = operation.tag then to_json(newest_id_of(stream)) else 'false' end;
end $$;

-- Returns the ending's id if this or an earlier call has cancelled it, or else false. Readers in other processes
-- may not have read that ending yet, so the change carries it.
create or replace function remove_stream(operation operation) returns json language plpgsql as $$
declare
  ending_id text;
begin
  perform cancel_stream(operation);
  select newest_id_of(streams) into ending_id from streams where key = operation.key and canceller is not null;
  perform discard_stream(operation.key);
  if ending_id is null then return 'false'; end if;
  insert into changes (key, detail) values (operation.key, convert_to(ending_id, 'UTF8'));
  return to_json(ending_id);
end $$;

create or replace function read_stream(operation operation) returns json language plpgsql stable as $$
declare
  stream streams;
begin
  select * into stream from streams where key = operation.key and expires_at > clock_timestamp();
  return read_page(
    json_build_object('newestId', newest_id_of(stream), 'disconnectedAt', 0),
    coalesce(stream.events_key, stream.key), operation.after_sequence, operation
  );
end $$;`;
