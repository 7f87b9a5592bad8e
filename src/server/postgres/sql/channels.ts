/** The operations on a channel. A row with no tag has no history, and is there for its `disconnected_at`. */
export const CHANNELS = `
-- Returns a channel's row, or a new one that has yet to be saved. That keeps 1,000 events or 16 MiB for a day.
create or replace function load_channel(wanted uuid) returns channels language plpgsql as $$
declare
  channel channels;
begin
  select * into channel from channels where key = wanted;
  if channel.expires_at > clock_timestamp() then return channel; end if;
  if found then perform discard_channel(wanted); end if;
  return row(
    wanted, 0, null, 0, 0, 0, 1000, 16 * 1024 * 1024, 86400000, 0, '-infinity', 'infinity',
    new_events_key(wanted), null
  )::channels;
end $$;

create or replace function discard_channel(wanted uuid) returns void language plpgsql as $$
declare
  old channels;
begin
  delete from channels where key = wanted returning * into old;
  if not found then return; end if;
  perform discard_events(
    coalesce(old.events_key, old.key), old.trimmed_sequence, old.sequence, old.trimmed_bytes, old.bytes
  );
end $$;

-- When to sweep a channel that has so many events and bytes. Null while they are within its limits.
create or replace function trim_time(count bigint, bytes bigint, max_count bigint, max_bytes bigint)
returns timestamptz language sql as $$
  select case when count > 1 and (count > max_count or bytes > max_bytes) then from_now(5000) end
$$;

-- A watcher in another process counts on the hold that it was given.
create or replace function renewed(expires_at timestamptz, life bigint) returns timestamptz language sql as $$
  select greatest(from_now(life), least(expires_at, from_now(1000)))
$$;

-- sweep_at moves only when it is too late, so that most updates leave the indexes alone.
create or replace function save_channel(channel channels) returns void language plpgsql as $$
begin
  channel.sweep_at := least(channel.sweep_at, channel.expires_at, trim_time(
    channel.sequence - channel.trimmed_sequence, channel.bytes - channel.trimmed_bytes,
    channel.max_count, channel.max_bytes
  ));
  update channels set
    sequence = channel.sequence, tag = channel.tag, bytes = channel.bytes,
    trimmed_sequence = channel.trimmed_sequence, trimmed_bytes = channel.trimmed_bytes,
    max_count = channel.max_count, max_bytes = channel.max_bytes, ttl = channel.ttl,
    disconnected_at = channel.disconnected_at, expires_at = channel.expires_at, sweep_at = channel.sweep_at
  where key = channel.key;
  if not found then insert into channels values (channel.*); end if;
end $$;

create or replace function head_of(channel channels) returns json language sql stable as $$
  select json_build_object(
    'newestId', coalesce(channel.sequence || '-' || channel.tag, '0-0'),
    'disconnectedAt', coalesce(channel.disconnected_at, 0)
  )
$$;

-- Begins a history if there is none, and gives it the operation's limits, if that has any.
create or replace function open_channel(operation operation) returns json language plpgsql as $$
declare
  channel channels := load_channel(operation.key);
begin
  channel.tag := coalesce(channel.tag, new_tag());
  channel.max_count := coalesce(operation.max_count, channel.max_count);
  channel.max_bytes := coalesce(operation.max_bytes, channel.max_bytes);
  channel.ttl := coalesce(operation.ttl, channel.ttl);
  channel.expires_at := renewed(channel.expires_at, coalesce(operation.life, channel.ttl));
  perform save_channel(channel);
  return head_of(channel);
end $$;

-- It renews the expiry only once a tenth has run out, to spare the writes. An empty history that only a
-- watcher has begun lasts for a day.
create or replace function check_channel(operation operation) returns json language plpgsql as $$
declare
  channel channels := load_channel(operation.key);
begin
  if operation.life >= 1e14 and channel.sequence = 0 and channel.expires_at < 'infinity' then
    operation.life := 86400000;
  end if;
  if channel.tag is null or channel.expires_at < from_now(operation.life * 0.9) then
    return open_channel(operation);
  end if;
  return head_of(channel);
end $$;

create or replace function renew_channel(operation operation) returns json language plpgsql as $$
begin
  update channels set expires_at = from_now(operation.life)
  where key = operation.key and expires_at between clock_timestamp() and from_now(operation.life);
  return 'true';
end $$;

-- The sequence number before the oldest event within the limits. The newest event is always within them.
create or replace function start_of(channel channels) returns bigint language plpgsql stable as $$
declare
  low bigint := greatest(channel.trimmed_sequence, channel.sequence - greatest(channel.max_count, 1));
  high bigint := channel.sequence - 1;
  middle bigint := low;
begin
  -- A binary search. It tries the low end first, because the count is the usual limit.
  while low < high loop
    if (select bytes_before from events where key = coalesce(channel.events_key, channel.key) and sequence = middle + 1)
      >= channel.bytes - channel.max_bytes
    then high := middle;
    else low := middle + 1;
    end if;
    middle := (low + high) / 2;
  end loop;
  return low;
end $$;

-- A replay keeps to the limits. A live reader also gets what is past them and has yet to be swept. It is stable so that
-- it has one snapshot. Else it could read the head, miss a disconnect, and return the events that follow that.
create or replace function read_channel(operation operation) returns json language plpgsql stable as $$
declare
  channel channels;
  start bigint;
begin
  select * into channel from channels where key = operation.key and expires_at > clock_timestamp();
  if not found then return json_build_array(head_of(channel), '[]'::json); end if;
  start := case when operation.is_live then channel.trimmed_sequence else start_of(channel) end;
  return read_page(
    head_of(channel), coalesce(channel.events_key, channel.key), greatest(operation.after_sequence, start), operation
  );
end $$;

-- A live reader that one page will not take to the end postpones its channel's trim. It says so once a second.
create or replace function note_lag(operation operation) returns void language plpgsql as $$
begin
  perform from channels as channel
  where key = operation.key and coalesce(lagged_at < from_now(-1000), true) and (
    sequence > operation.after_sequence + operation.count or bytes - 256 * 1024 > (
      select bytes_before from events
      where key = coalesce(channel.events_key, channel.key) and sequence = operation.after_sequence + 1
    ) and sequence > operation.after_sequence + 1
  );
  if not found then return; end if;
  perform lock_store();
  update channels set lagged_at = clock_timestamp() where key = operation.key;
end $$;

create or replace function remove_channel(operation operation) returns json language plpgsql as $$
declare
  old channels := load_channel(operation.key);
  trace channels;
  life_left float8 := old.disconnected_at + operation.life - 1000 * extract(epoch from clock_timestamp());
begin
  if old.tag is null then return 'true'; end if;
  perform discard_channel(old.key);
  if old.disconnected_at > 0 and life_left > 0 then
    trace := load_channel(old.key);
    trace.disconnected_at := old.disconnected_at;
    trace.expires_at := from_now(life_left);
    perform save_channel(trace);
  end if;
  insert into changes (key) values (old.key);
  return 'true';
end $$;

create or replace function disconnect_channel(operation operation) returns json language plpgsql as $$
declare
  channel channels := load_channel(operation.key);
begin
  channel.disconnected_at := greatest(1000 * extract(epoch from clock_timestamp()), channel.disconnected_at + 1);
  if channel.tag is null then channel.expires_at := from_now(operation.life); end if;
  perform save_channel(channel);
  insert into changes (key) values (channel.key);
  return to_json(channel.disconnected_at);
end $$;`;
