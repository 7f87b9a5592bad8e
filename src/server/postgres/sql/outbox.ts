/** Moves what has committed into the histories. Each channel's rows keep their order, and wait for no other's. */
export const OUTBOX = `
-- The probes in this part go backwards, because a channel's deleted rows lie before its others.
create or replace function has_outbox() returns boolean language plpgsql as $$
begin
  perform from outbox order by key desc, id desc limit 1;
  return found;
end $$;

-- Returns the id of the last row that the operations must wait for, by key. Their caller asks about that id from then
-- on, so a steady flow cannot hold them up for ever. A caller of format 1 names it as the limit.
create or replace function horizons_of(operations json, id_limit bigint) returns jsonb language plpgsql as $$
begin
  return (
    select coalesce(jsonb_object_agg(wanted, least(id, id_limit)), '{}')
    from (
      select distinct unnest(coalesce(keys, array[key]))
      from json_to_recordset(operations) as operation (key uuid, keys uuid[], follows_outbox boolean)
      where follows_outbox
    ) as given (wanted),
    lateral (select id from outbox where key = wanted order by id desc limit 1) as newest
  );
end $$;

create or replace function unreached(horizons jsonb) returns jsonb language plpgsql as $$
begin
  return (
    select coalesce(jsonb_object_agg(wanted, horizon), '{}')
    from jsonb_each(horizons) as given (wanted, horizon),
      lateral (select from outbox where key = wanted::uuid and id <= horizon::bigint order by id desc limit 1) as owed
  );
end $$;

-- Moves at most 1,000 rows and about 1 MiB, for which the channels take turns. A large event holds up its own
-- channel, and one such is returned as its key, id and bytes.
create or replace function move_rows(keys uuid[], out moved int, out has_more boolean, out large json)
language plpgsql as $$
declare
  share int := greatest(1000 / greatest(cardinality(keys), 1), 20);
  moved_keys uuid[];
  texts bytea[];
  disconnected uuid[];
  operation operation;
begin
  with candidates as (
    select address, wanted, id, bytes, row_number() over in_order as place, bool_or(is_large(bytes)) over in_order as is_held
    from unnest(keys) as wanted,
      lateral (
        select ctid as address, id, length(text) as bytes from outbox where key = wanted order by id limit share
      ) as oldest
    window in_order as (partition by wanted order by id rows unbounded preceding)
  ), in_turn as (
    select address, row_number() over turns as turn, sum(bytes) over turns - bytes as bytes_before
    from candidates where not is_held
    window turns as (order by place, wanted rows unbounded preceding)
  ), deleted as (
    delete from outbox
    where ctid = any (array(select address from in_turn where turn <= 1000 and bytes_before < 1024 * 1024))
    returning key, id, text
  )
  select count(*),
    array_agg(key order by id) filter (where text <> ''),
    array_agg(text order by id) filter (where text <> ''),
    array_agg(distinct key) filter (where text = ''),
    count(*) < (select count(*) from candidates) or exists (select from candidates where place = share),
    (select json_build_object('key', wanted, 'id', id, 'bytes', bytes) from candidates where is_held order by place limit 1)
  into moved, moved_keys, texts, disconnected, has_more, large from deleted;

  -- A disconnect is recorded with the events around it, and a process obeys it before it passes those on.
  operation.life := 86400000;
  foreach operation.key in array coalesce(disconnected, '{}') loop
    perform disconnect_channel(operation);
  end loop;
  if texts is not null then perform append(moved_keys, texts, null); end if;
end $$;

-- Moves the rows of at most 250 channels that the caller waits for or follows. If those are few, it also moves
-- others, from a random place so that each gets its turn. A row that commits later is there for the next move.
create or replace function move_channels(
  awaited uuid[], followed uuid[], may_drain boolean, out has_more boolean, out is_left_to_others boolean, out large json
) language plpgsql as $$
declare
  start uuid := gen_random_uuid();
  keys uuid[] := array(
    select wanted
    from unnest(awaited || followed) with ordinality as given (wanted, place),
      lateral (select id from outbox where key = wanted order by id desc limit 1) as newest
    group by wanted
    -- Half of the turns go to the newest rows, which need not wait for a bulk that reached many of these channels.
    order by min(place) > cardinality(awaited), row_number() over (order by max(id) desc) > 125, random() limit 250
  );
  own_rows int := 0;
  other_keys uuid[];
  others record;
begin
  has_more := false;
  is_left_to_others := false;
  if keys <> '{}' then select * into own_rows, has_more, large from move_rows(keys); end if;
  if own_rows >= 250 then has_more := true; return; end if;

  other_keys := array(
    (select key from outbox where key <= start order by key desc, id desc limit 250) union all
    (select key from outbox where key > start order by key desc, id desc limit 250)
    limit 250
  );
  is_left_to_others := cardinality(other_keys) = 250 and not may_drain;
  if is_left_to_others then return; end if;
  select * into others from move_rows(array(select distinct unnest(other_keys)));
  has_more := has_more or others.has_more or others.moved >= 250;
  large := coalesce(large, others.large);
end $$;

-- Moves the large event that move_rows has returned. If statement_timeout does not allow that, or the caller has
-- given up, the event is lost: it takes its place in the history with no text, and whoever reads there gets a gap.
create or replace function move_large(large json) returns void language plpgsql as $$
declare
  wanted uuid := large ->> 'key';
  began_at timestamptz := clock_timestamp();
  oldest record;
  channel channels;
begin
  select ctid as address, id, length(text) as bytes into oldest from outbox where key = wanted order by id limit 1;
  if not found or oldest.id <> (large ->> 'id')::bigint then return; end if;
  perform append(array[wanted], array[''::bytea], null);
  select * into channel from channels where key = wanted;
  channel.bytes := channel.bytes + oldest.bytes;
  perform save_channel(channel);

  begin
    update events set text = (select text from outbox where ctid = oldest.address)
    where key = coalesce(channel.events_key, channel.key) and sequence = channel.sequence
      and large ->> 'isGivenUp' is distinct from 'true';
    delete from outbox where ctid = oldest.address;
  exception when query_canceled then
    -- The event gets another try if a person has cancelled, or most of the time went on something else.
    if current_setting('statement_timeout') = '0' or clock_timestamp() - began_at < began_at - statement_timestamp() then
      raise;
    end if;
    delete from outbox where ctid = oldest.address;
  end;
end $$;

-- One move for a caller that has no channels of its own.
create or replace function move_outbox() returns void language plpgsql as $$
declare
  large json := (move_channels('{}', '{}', true)).large;
begin
  if large is not null then perform move_large(large); end if;
end $$;`;
