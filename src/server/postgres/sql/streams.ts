import { ENDINGS, NO_HISTORY } from '../../store/ids.js';
import { EARLY_CANCEL_LIFE } from '../../store/streams.js';

/** The operations on a resumable stream: a history with a state and a lease. */
export const STREAMS = `
create function newest_id_of(stream streams) returns text language sql stable as $$
  select case
    when stream.key is null then '${NO_HISTORY}'
    when stream.state = 'running' then stream.sequence || '-' || stream.tag
    else stream.sequence + 1 || '-' || stream.tag || 'e'
      || array_position(array['${ENDINGS.join("', '")}'], stream.state) - 1
  end
$$;

create function discard_stream(wanted uuid) returns void language plpgsql as $$
begin
  delete from events where key = wanted;
  delete from streams where key = wanted;
end $$;

create function end_stream(stream streams, ending text) returns streams language plpgsql as $$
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
create function load_stream(wanted uuid) returns streams language plpgsql as $$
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

create function create_stream(key uuid, tag text, state text, lease bigint, ttl bigint)
returns streams language plpgsql as $$
declare
  stream streams := row(key, 0, tag, 0, state, null, lease, ttl, from_now(lease), from_now(lease + ttl));
begin
  insert into streams values (stream.*);
  return stream;
end $$;

create function check_stream(operation operation) returns json language plpgsql as $$
declare
  stream streams := load_stream(operation.key);
begin
  return to_json(newest_id_of(stream));
end $$;

create function claim_stream(operation operation) returns json language plpgsql as $$
declare
  stream streams := load_stream(operation.key);
begin
  if stream.key is null then
    stream := create_stream(operation.key, operation.tag, 'running', operation.lease, operation.ttl);
  end if;
  return to_json(newest_id_of(stream));
end $$;

create function append_to_stream(operation operation) returns json language plpgsql as $$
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
      select stream.key, stream.sequence + place,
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
create function cancel_stream(operation operation) returns json language plpgsql as $$
declare
  stream streams := load_stream(operation.key);
begin
  if stream.key is null then
    perform create_stream(operation.key, operation.tag, 'cancelled', 0, ${EARLY_CANCEL_LIFE});
  elsif stream.state = 'running' then
    update streams set canceller = operation.tag where key = stream.key;
    stream := end_stream(stream, 'cancelled');
  end if;
  return case when stream.canceller = operation.tag then to_json(newest_id_of(stream)) else 'false' end;
end $$;

-- Readers in other processes must still find the ending, so the change carries it.
create function remove_stream(operation operation) returns json language plpgsql as $$
declare
  ending_id json := cancel_stream(operation);
begin
  perform discard_stream(operation.key);
  if json_typeof(ending_id) = 'string' then
    insert into changes (key, detail) values (operation.key, convert_to(ending_id #>> '{}', 'UTF8'));
  end if;
  return ending_id;
end $$;

create function read_stream(operation operation) returns json language plpgsql stable as $$
declare
  stream streams;
begin
  select * into stream from streams where key = operation.key and expires_at > clock_timestamp();
  return json_build_array(
    json_build_object('newestId', newest_id_of(stream), 'disconnectedAt', 0),
    read_events(stream.key, operation.after_sequence, operation.count)
  );
end $$;`;
