/** What channels and resumable streams have in common. */
export const EVENTS = `
-- A hash stands for a name, which may be too long for an index, or hold NUL.
create or replace function key_of(name text) returns uuid language sql stable as $$
  select left(encode(sha256(convert_to(name, 'UTF8')), 'hex'), 32)::uuid
$$;

create or replace function new_tag() returns text language sql as $$
  select right(gen_random_uuid()::text, 12)
$$;

-- A span of some 3,000 years or more has no end.
create or replace function from_now(milliseconds float8) returns timestamptz language sql as $$
  select case
    when milliseconds >= 1e14 then 'infinity'
    else clock_timestamp() + milliseconds * interval '1 millisecond'
  end
$$;

-- So much time, or half of statement_timeout if that is less.
create or replace function within_timeout(most interval) returns interval language sql stable as $$
  select least(most, nullif(current_setting('statement_timeout')::interval, '0') / 2)
$$;

-- An event of more than 1 MiB is moved, and read, by a call that does nothing else.
create or replace function is_large(bytes int) returns boolean language sql immutable as $$
  select bytes > 1024 * 1024
$$;

-- Returns [id, previous id, text] for about 256 KiB of events. One that is large can only be the first, and one
-- that was lost for its size still counts as large, so no page goes on past it.
create or replace function read_events(history uuid, after bigint, count bigint)
returns json language plpgsql stable as $$
declare
  page_start bigint := (select bytes_before from events where key = history and sequence = after + 1);
begin
  return (
    select coalesce(json_agg(json_build_array(
      sequence || '-' || tag, sequence - 1 || '-' || previous_tag, encode(text, 'base64')
    ) order by sequence), '[]')
    from events
    where key = history and sequence between after + 1 and after + count
      and bytes_before < page_start + 256 * 1024
      and text <> '' and (sequence = after + 1 or not is_large(length(text)))
  );
end $$;

-- Returns [head, events] from the first event that is kept after a sequence number. If that one is large, and
-- the operation did not expect it, this returns [head, [], its id and bytes].
create or replace function read_page(head json, history uuid, after bigint, operation operation)
returns json language plpgsql stable as $$
declare
  next record;
begin
  select sequence, tag, length(text) as bytes into next from events
  where key = history and sequence between after + 1 and after + 1000 and text <> '' order by sequence limit 1;
  if is_large(next.bytes) and next.bytes > operation.max_bytes then
    return json_build_array(
      head, '[]'::json, json_build_object('id', next.sequence || '-' || next.tag, 'bytes', next.bytes)
    );
  end if;
  return json_build_array(head, read_events(history, next.sequence - 1, operation.count));
end $$;

-- A history's events are under its own key, unless an earlier history's rows still wait there to be deleted.
create or replace function new_events_key(wanted uuid) returns uuid language plpgsql as $$
begin
  return (select gen_random_uuid() from channels where key = key_of('discarded:' || wanted));
end $$;

-- Deletes a short history now. A long one becomes a channel that has expired, which is swept in parts.
create or replace function discard_events(
  history uuid, trimmed bigint, newest bigint, bytes_trimmed bigint, bytes_ever bigint
) returns void language plpgsql as $$
begin
  if newest - trimmed <= 100 and bytes_ever - bytes_trimmed <= 256 * 1024 then
    delete from events where key = history and sequence > trimmed and sequence <= newest;
  else
    insert into channels (
      key, events_key, trimmed_sequence, sequence, trimmed_bytes, bytes, expires_at, sweep_at,
      max_count, max_bytes, ttl, disconnected_at
    ) values (
      key_of('discarded:' || history), history, trimmed, newest, bytes_trimmed, bytes_ever, '-infinity', now(),
      0, 0, 0, 0
    );
  end if;
end $$;`;
