import { DAY, LEAST_HOLD, readRetention, TRACE_LIFE } from '../../store/histories.js';
import { NO_HISTORY } from '../../store/ids.js';
import { FOREVER } from './events.js';

/** In ms. An event stays this long whatever the limits, so that processes which poll do not miss a burst. */
export const GRACE = 5000;

const HUB_DEFAULTS = readRetention({}, DAY);

/** The operations on a channel. A row with no tag has no history, and is there for its `disconnected_at`. */
export const CHANNELS = `
-- Returns a channel's row, or a new one that has yet to be saved.
create function load_channel(wanted uuid) returns channels language plpgsql as $$
declare
  channel channels;
begin
  select * into channel from channels where key = wanted;
  if channel.expires_at > clock_timestamp() then return channel; end if;
  if found then perform discard_channel(wanted); end if;
  return row(
    wanted, 0, null, 0, 0, 0,
    ${HUB_DEFAULTS.count}, ${HUB_DEFAULTS.bytes}, ${HUB_DEFAULTS.ttl}, 0, '-infinity', 'infinity'
  )::channels;
end $$;

create function discard_channel(wanted uuid) returns void language plpgsql as $$
begin
  delete from events where key = wanted;
  delete from channels where key = wanted;
end $$;

-- When to sweep a channel that has so many events and bytes. Null while they are within its limits.
create function trim_time(count bigint, bytes bigint, max_count bigint, max_bytes bigint)
returns timestamptz language sql as $$
  select case when count > 1 and (count > max_count or bytes > max_bytes) then from_now(${GRACE}) end
$$;

-- A watcher in another process counts on the hold that it was given.
create function renewed(expires_at timestamptz, life bigint) returns timestamptz language sql as $$
  select greatest(from_now(life), least(expires_at, from_now(${LEAST_HOLD})))
$$;

-- sweep_at moves only when it is too late, so that most updates leave the indexes alone.
create function save_channel(channel channels) returns void language plpgsql as $$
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

create function head_of(channel channels) returns json language sql stable as $$
  select json_build_object(
    'newestId', coalesce(channel.sequence || '-' || channel.tag, '${NO_HISTORY}'),
    'disconnectedAt', coalesce(channel.disconnected_at, 0)
  )
$$;

-- Begins a history if there is none, and gives it the operation's limits, if that has any.
create function open_channel(operation operation) returns json language plpgsql as $$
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

-- It renews the expiry only once a tenth has run out, to spare the writes.
create function check_channel(operation operation) returns json language plpgsql as $$
declare
  channel channels := load_channel(operation.key);
begin
  if operation.life >= ${FOREVER} and channel.sequence = 0 and channel.expires_at < 'infinity' then
    operation.life := ${TRACE_LIFE};
  end if;
  if channel.tag is null or channel.expires_at < from_now(operation.life * 0.9) then
    return open_channel(operation);
  end if;
  return head_of(channel);
end $$;

create function renew_channel(operation operation) returns json language plpgsql as $$
begin
  update channels set expires_at = from_now(operation.life)
  where key = operation.key and expires_at between clock_timestamp() and from_now(operation.life);
  return 'true';
end $$;

-- The sequence number before the oldest event within the limits. The newest event is always within them.
create function start_of(channel channels) returns bigint language plpgsql stable as $$
begin
  return coalesce((
    select sequence from events
    where key = channel.key and sequence > greatest(channel.trimmed_sequence, channel.sequence - channel.max_count)
      and bytes_before >= channel.bytes - channel.max_bytes
    order by sequence limit 1
  ), channel.sequence) - 1;
end $$;

-- A replay keeps to the limits. A live reader also gets what is past them and has yet to be swept.
create function read_channel(operation operation) returns json language plpgsql stable as $$
declare
  channel channels;
  start bigint;
begin
  select * into channel from channels where key = operation.key and expires_at > clock_timestamp();
  if not found then return json_build_array(head_of(channel), '[]'::json); end if;
  start := case when operation.is_live then channel.trimmed_sequence else greatest(start_of(channel), 0) end;
  return json_build_array(
    head_of(channel), read_events(channel.key, greatest(operation.after_sequence, start), operation.count)
  );
end $$;

create function remove_channel(operation operation) returns json language plpgsql as $$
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

create function disconnect_channel(operation operation) returns json language plpgsql as $$
declare
  channel channels := load_channel(operation.key);
begin
  channel.disconnected_at := greatest(1000 * extract(epoch from clock_timestamp()), channel.disconnected_at + 1);
  if channel.tag is null then channel.expires_at := from_now(operation.life); end if;
  perform save_channel(channel);
  insert into changes (key) values (channel.key);
  return to_json(channel.disconnected_at);
end $$;`;
