/** Adds events to any number of channels with one statement, for a process or for the outbox. */
export const APPEND = `
-- Adds each text to the channel with the key at the same place. The outbox has no operation, and so no limits.
-- Returns [the id before these events, the newest id, the last disconnect] by key.
create or replace function append(keys uuid[], texts bytea[], operation operation) returns json language plpgsql as $$
declare
  stored_at timestamptz := clock_timestamp();
  -- New tags each time: after a restore or a failover, the same sequence number is a different event.
  seed bytea := uuid_send(gen_random_uuid());
  unready uuid;
  heads json;
begin
  for unready in
    select wanted from (select distinct unnest(keys)) as given (wanted)
    where (
      select tag is not null and expires_at > stored_at
        and coalesce((max_count, max_bytes, ttl) = (operation.max_count, operation.max_bytes, operation.ttl), true)
      from channels where key = wanted
    ) is not true
  loop
    operation.key := unready;
    perform open_channel(operation);
  end loop;

  with added as (
    select old.*, text,
      left(encode(sha256(seed || uuid_send(wanted)), 'hex'), 12) as new_tag,
      old.sequence + row_number() over in_order as new_sequence,
      old.bytes + sum(length(text)) over in_order as new_bytes,
      lead(place) over in_order is null as is_newest
    from unnest(keys, texts) with ordinality as given (wanted, text, place),
      lateral (
        select key, events_key, sequence, tag, bytes, disconnected_at from channels where key = wanted limit 1
      ) as old
    window in_order as (partition by wanted order by place rows unbounded preceding)
  ), newest as (
    select key, sequence, tag, disconnected_at, new_tag, new_sequence, new_bytes from added where is_newest
  ), stored as (
    insert into events
    select coalesce(events_key, key), new_sequence, new_bytes - length(text), stored_at, new_tag,
      case new_sequence when sequence + 1 then tag else new_tag end, text
    from added
  ), updated as (
    update channels set
      sequence = new_sequence, tag = new_tag, bytes = new_bytes,
      expires_at = renewed(expires_at, coalesce(operation.life, ttl)),
      sweep_at = least(
        sweep_at, trim_time(new_sequence - trimmed_sequence, new_bytes - trimmed_bytes, max_count, max_bytes)
      )
    from newest where channels.key = newest.key
  ), logged as (
    insert into changes (key, after_sequence) select key, sequence from newest
  )
  select json_object_agg(
    key, json_build_array(sequence || '-' || tag, new_sequence || '-' || new_tag, disconnected_at)
  ) into heads from newest;
  return heads;
end $$;

create or replace function append(operation operation) returns json language plpgsql as $$
declare
  texts bytea[] := array(select decode(text, 'base64') from unnest(operation.texts) as text);
begin
  return append(operation.keys, texts, operation);
end $$;`;
