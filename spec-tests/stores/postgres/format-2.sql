-- What PostgresStore stored in format 2, by pg_dump. Never rewrite it: every later release must open it.
-- In the channel news, a client holds 1-a25866824845
-- In the channel again, a client holds 1-6a85b46ca312
-- That channel was deleted and begun again, and its old events have yet to be swept. One of them is 1-ead12e746c05

--
-- PostgreSQL database dump
--

-- Dumped from database version 15.20 (Debian 15.20-0+deb12u1)
-- Dumped by pg_dump version 15.20 (Debian 15.20-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- Name: headwater; Type: SCHEMA; Schema: -; Owner: -
--

CREATE SCHEMA headwater;


--
-- Name: operation; Type: TYPE; Schema: headwater; Owner: -
--

CREATE TYPE headwater.operation AS (
	name text,
	key uuid,
	keys uuid[],
	follows_outbox boolean,
	texts text[],
	after_sequence bigint,
	count bigint,
	is_live boolean,
	max_count bigint,
	max_bytes bigint,
	ttl bigint,
	life bigint,
	lease bigint,
	tag text,
	ending text,
	listener text,
	only_expired boolean
);


--
-- Name: add_listener(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.add_listener(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
declare
  listener bytea := decode(operation.listener, 'base64');
begin
  if exists (select from listeners where key = operation.key) then return 'true'; end if;
  if (select count(*) from listeners) >= operation.max_count then return 'false'; end if;
  insert into listeners values (operation.key, listener, from_now(operation.lease));
  insert into changes (key, detail) values (key_of('listeners'), listener);
  return 'true';
end $$;


--
-- Name: append(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.append(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
declare
  texts bytea[] := array(select decode(text, 'base64') from unnest(operation.texts) as text);
begin
  return append(operation.keys, texts, operation);
end $$;


--
-- Name: append(uuid[], bytea[], headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.append(keys uuid[], texts bytea[], operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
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


--
-- Name: append_to_stream(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.append_to_stream(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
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


--
-- Name: cancel_stream(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.cancel_stream(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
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


--
-- Name: changes_between(json, json); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.changes_between(known json, newest json) RETURNS json
    LANGUAGE plpgsql STABLE
    AS $$
declare
  known_version bigint := known ->> 'version';
  newest_version bigint := newest ->> 'version';
  known_time timestamptz := known ->> 'madeAt';
begin
  if known_version = 0 and newest_version = 0 then return '[]'; end if;
  if newest_version - known_version > 20000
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


--
-- Name: check_channel(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.check_channel(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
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


--
-- Name: check_stream(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.check_stream(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
declare
  stream streams := load_stream(operation.key);
begin
  return to_json(newest_id_of(stream));
end $$;


--
-- Name: claim_stream(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.claim_stream(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
declare
  stream streams := load_stream(operation.key);
begin
  if stream.key is null then
    stream := create_stream(operation.key, operation.tag, 'running', operation.lease, operation.ttl);
  end if;
  return to_json(newest_id_of(stream));
end $$;


SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: streams; Type: TABLE; Schema: headwater; Owner: -
--

CREATE TABLE headwater.streams (
    key uuid NOT NULL,
    sequence bigint NOT NULL,
    tag text NOT NULL,
    bytes bigint NOT NULL,
    state text NOT NULL,
    canceller text,
    lease bigint NOT NULL,
    ttl bigint NOT NULL,
    lease_ends_at timestamp with time zone NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    events_key uuid
)
WITH (fillfactor='70');


--
-- Name: create_stream(uuid, text, text, bigint, bigint); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.create_stream(key uuid, tag text, state text, lease bigint, ttl bigint) RETURNS headwater.streams
    LANGUAGE plpgsql
    AS $$
declare
  stream streams := row(
    key, 0, tag, 0, state, null, lease, ttl, from_now(lease), from_now(lease + ttl), new_events_key(key)
  );
begin
  insert into streams values (stream.*);
  return stream;
end $$;


--
-- Name: discard_channel(uuid); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.discard_channel(wanted uuid) RETURNS void
    LANGUAGE plpgsql
    AS $$
declare
  old channels;
begin
  delete from channels where key = wanted returning * into old;
  if not found then return; end if;
  perform discard_events(
    coalesce(old.events_key, old.key), old.trimmed_sequence, old.sequence, old.trimmed_bytes, old.bytes
  );
end $$;


--
-- Name: discard_events(uuid, bigint, bigint, bigint, bigint); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.discard_events(history uuid, trimmed bigint, newest bigint, bytes_trimmed bigint, bytes_ever bigint) RETURNS void
    LANGUAGE plpgsql
    AS $$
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
end $$;


--
-- Name: discard_stream(uuid); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.discard_stream(wanted uuid) RETURNS void
    LANGUAGE plpgsql
    AS $$
declare
  old streams;
begin
  delete from streams where key = wanted returning * into old;
  if found then perform discard_events(coalesce(old.events_key, old.key), 0, old.sequence, 0, old.bytes); end if;
end $$;


--
-- Name: disconnect(text); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.disconnect(channel text) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'headwater', 'pg_temp'
    AS $$
begin
  if refusal_of(channel) is not null then raise invalid_parameter_value using message = refusal_of(channel); end if;
  insert into outbox (key, text) values (key_of('channel:' || channel), '');
end $$;


--
-- Name: disconnect_channel(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.disconnect_channel(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
declare
  channel channels := load_channel(operation.key);
begin
  channel.disconnected_at := greatest(1000 * extract(epoch from clock_timestamp()), channel.disconnected_at + 1);
  if channel.tag is null then channel.expires_at := from_now(operation.life); end if;
  perform save_channel(channel);
  insert into changes (key) values (channel.key);
  return to_json(channel.disconnected_at);
end $$;


--
-- Name: end_stream(headwater.streams, text); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.end_stream(stream headwater.streams, ending text) RETURNS headwater.streams
    LANGUAGE plpgsql
    AS $$
begin
  update streams set
    state = ending,
    -- A stream that is lost ended with its lease, and its expiry already counts from there.
    expires_at = case ending when 'lost' then expires_at else from_now(ttl) end
  where key = stream.key returning * into stream;
  insert into changes (key, after_sequence) values (stream.key, stream.sequence);
  return stream;
end $$;


--
-- Name: from_now(double precision); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.from_now(milliseconds double precision) RETURNS timestamp with time zone
    LANGUAGE sql
    AS $$
  select case
    when milliseconds >= 1e14 then 'infinity'
    else clock_timestamp() + milliseconds * interval '1 millisecond'
  end
$$;


--
-- Name: has_old_changes(); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.has_old_changes() RETURNS boolean
    LANGUAGE plpgsql
    AS $$
begin
  return coalesce((select made_at from changes order by version offset 1 limit 1) < from_now(-6000), false);
end $$;


--
-- Name: has_outbox(); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.has_outbox() RETURNS boolean
    LANGUAGE plpgsql
    AS $$
begin
  perform from outbox order by key desc, id desc limit 1;
  return found;
end $$;


--
-- Name: channels; Type: TABLE; Schema: headwater; Owner: -
--

CREATE TABLE headwater.channels (
    key uuid NOT NULL,
    sequence bigint NOT NULL,
    tag text,
    bytes bigint NOT NULL,
    trimmed_sequence bigint NOT NULL,
    trimmed_bytes bigint NOT NULL,
    max_count bigint NOT NULL,
    max_bytes bigint NOT NULL,
    ttl bigint NOT NULL,
    disconnected_at bigint NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    sweep_at timestamp with time zone NOT NULL,
    events_key uuid,
    lagged_at timestamp with time zone
)
WITH (fillfactor='70');


--
-- Name: head_of(headwater.channels); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.head_of(channel headwater.channels) RETURNS json
    LANGUAGE sql STABLE
    AS $$
  select json_build_object(
    'newestId', coalesce(channel.sequence || '-' || channel.tag, '0-0'),
    'disconnectedAt', coalesce(channel.disconnected_at, 0)
  )
$$;


--
-- Name: horizons_of(json, bigint); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.horizons_of(operations json, id_limit bigint) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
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


--
-- Name: is_large(integer); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.is_large(bytes integer) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$
  select bytes > 1024 * 1024
$$;


--
-- Name: is_sweep_due(timestamp with time zone); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.is_sweep_due(due timestamp with time zone) RETURNS boolean
    LANGUAGE plpgsql
    AS $$
begin
  return exists (select from channels where sweep_at <= due)
    or exists (select from streams where expires_at <= due)
    or has_old_changes();
end $$;


--
-- Name: key_of(text); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.key_of(name text) RETURNS uuid
    LANGUAGE sql STABLE
    AS $$
  select left(encode(sha256(convert_to(name, 'UTF8')), 'hex'), 32)::uuid
$$;


--
-- Name: list_listeners(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.list_listeners(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
begin
  return (
    select coalesce(json_agg(encode(id, 'base64') order by lease_ends_at), '[]') from listeners
    where not operation.only_expired or lease_ends_at <= clock_timestamp()
  );
end $$;


--
-- Name: load_channel(uuid); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.load_channel(wanted uuid) RETURNS headwater.channels
    LANGUAGE plpgsql
    AS $$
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


--
-- Name: load_stream(uuid); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.load_stream(wanted uuid) RETURNS headwater.streams
    LANGUAGE plpgsql
    AS $$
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


--
-- Name: lock_store(); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.lock_store() RETURNS void
    LANGUAGE plpgsql
    AS $$
begin
  perform pg_advisory_xact_lock(1214603620, 'changes'::regclass::oid::int);
  -- Logical replication copies the rows, and not the sequence.
  perform setval('changes_version_seq', newest)
  from (select max(version) as newest from changes) as log, changes_version_seq
  where newest > last_value - (not is_called)::int;
end $$;


--
-- Name: maintain(); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.maintain() RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'headwater', 'pg_temp'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
declare
  stops_at timestamptz;
begin
  -- A serializable reader of the outbox could make the app's transactions fail.
  if current_setting('transaction_isolation') <> 'read committed' then
    raise invalid_transaction_state using
      message = 'maintain() must run as read committed.',
      hint = 'Begin its transaction with: set transaction isolation level read committed';
  end if;
  perform lock_store();
  stops_at := clock_timestamp() + within_timeout('400 ms');
  while clock_timestamp() < stops_at and (has_outbox() or is_sweep_due(clock_timestamp())) loop
    perform move_outbox();
    perform sweep(clock_timestamp());
  end loop;
end $$;


--
-- Name: move_channels(uuid[], uuid[], boolean); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.move_channels(awaited uuid[], followed uuid[], may_drain boolean, OUT has_more boolean, OUT is_left_to_others boolean, OUT large json) RETURNS record
    LANGUAGE plpgsql
    AS $$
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


--
-- Name: move_large(json); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.move_large(large json) RETURNS void
    LANGUAGE plpgsql
    AS $$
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


--
-- Name: move_outbox(); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.move_outbox() RETURNS void
    LANGUAGE plpgsql
    AS $$
declare
  large json := (move_channels('{}', '{}', true)).large;
begin
  if large is not null then perform move_large(large); end if;
end $$;


--
-- Name: move_rows(uuid[]); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.move_rows(keys uuid[], OUT moved integer, OUT has_more boolean, OUT large json) RETURNS record
    LANGUAGE plpgsql
    AS $$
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


--
-- Name: new_events_key(uuid); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.new_events_key(wanted uuid) RETURNS uuid
    LANGUAGE plpgsql
    AS $$
begin
  return (select gen_random_uuid() from channels where key = key_of('discarded:' || wanted));
end $$;


--
-- Name: new_tag(); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.new_tag() RETURNS text
    LANGUAGE sql
    AS $$
  select right(gen_random_uuid()::text, 12)
$$;


--
-- Name: newest_change(); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.newest_change() RETURNS json
    LANGUAGE plpgsql
    AS $$
begin
  return coalesce(
    (select json_build_object('version', version, 'madeAt', made_at) from changes order by version desc limit 1),
    '{"version": 0}'
  );
end $$;


--
-- Name: newest_id_of(headwater.streams); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.newest_id_of(stream headwater.streams) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  select case
    when stream.key is null then '0-0'
    when stream.state = 'running' then stream.sequence || '-' || stream.tag
    else stream.sequence + 1 || '-' || stream.tag || 'e'
      || array_position(array['done', 'failed', 'cancelled', 'lost'], stream.state) - 1
  end
$$;


--
-- Name: note_lag(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.note_lag(operation headwater.operation) RETURNS void
    LANGUAGE plpgsql
    AS $$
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


--
-- Name: open_channel(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.open_channel(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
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


--
-- Name: publish(text, text, json); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.publish(channel text, type text, data json) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'headwater', 'pg_temp'
    AS $$
begin
  perform publish(channel, type, case json_typeof(data)
    when 'string' then data #>> '{}'
    else regexp_replace(data::text collate "C", E'("(\077:[^"\\\\]|\\\\.)*")|[ \t\r\n]+', E'\\1', 'g')
  end);
end $$;


--
-- Name: publish(text, text, jsonb); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.publish(channel text, type text, data jsonb) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'headwater', 'pg_temp'
    AS $$
begin
  perform publish(channel, type, data::json);
end $$;


--
-- Name: publish(text, text, text); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.publish(channel text, type text, data text) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'headwater', 'pg_temp'
    AS $$
declare
  refusal text := coalesce(refusal_of(channel), case
    when type collate "C" ~ E'[\n\r]' then 'type must have no line break.'
    when data is null and coalesce(type collate "C", '') = '' then 'An event must have data or a type.'
  end);
  encoded bytea;
begin
  if refusal is not null then raise invalid_parameter_value using message = refusal; end if;
  encoded := convert_to(
    coalesce('event: ' || nullif(type collate "C", '') || E'\n', '')
      || coalesce('data: ' || regexp_replace(data collate "C", E'\r\n|[\r\n]', E'\ndata: ', 'g'), 'data:')
      || E'\n\n',
    'UTF8'
  );
  -- A process must be able to read an event as one string, in base64.
  if length(encoded) > 256 * 1024 * 1024 then
    raise program_limit_exceeded using message = 'An event must be at most 268435456 bytes.';
  end if;
  insert into outbox (key, text) values (key_of('channel:' || channel), encoded);
end $$;


--
-- Name: read_channel(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.read_channel(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql STABLE
    AS $$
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


--
-- Name: read_events(uuid, bigint, bigint); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.read_events(history uuid, after bigint, count bigint) RETURNS json
    LANGUAGE plpgsql STABLE
    AS $$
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


--
-- Name: read_page(json, uuid, bigint, headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.read_page(head json, history uuid, after bigint, operation headwater.operation) RETURNS json
    LANGUAGE plpgsql STABLE
    AS $$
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


--
-- Name: read_stream(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.read_stream(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql STABLE
    AS $$
declare
  stream streams;
begin
  select * into stream from streams where key = operation.key and expires_at > clock_timestamp();
  return read_page(
    json_build_object('newestId', newest_id_of(stream), 'disconnectedAt', 0),
    coalesce(stream.events_key, stream.key), operation.after_sequence, operation
  );
end $$;


--
-- Name: refusal_of(text); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.refusal_of(channel text) RETURNS text
    LANGUAGE sql IMMUTABLE
    AS $$
  select case
    when channel is null then 'A channel''s name must not be null.'
    when starts_with(channel collate "C", 'listener:')
      then 'A channel''s name must not begin with listener:, which ListenerRegistry uses.'
  end
$$;


--
-- Name: refuse_format(integer); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.refuse_format(format integer) RETURNS void
    LANGUAGE plpgsql
    AS $$
begin
  raise feature_not_supported using
    message = 'The schema has format ' || format || ', which needs a newer headwater-sse.';
end $$;


--
-- Name: remove_channel(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.remove_channel(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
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


--
-- Name: remove_listener(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.remove_listener(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
declare
  listener listeners;
begin
  select * into listener from listeners where key = operation.key;
  if operation.only_expired and listener.lease_ends_at > clock_timestamp() then return 'false'; end if;
  perform discard_channel(operation.key);
  if listener.key is null then return 'false'; end if;
  delete from listeners where key = listener.key;
  insert into changes (key, detail) values (key_of('listeners'), listener.id);
  return 'true';
end $$;


--
-- Name: remove_stream(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.remove_stream(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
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


--
-- Name: renew_channel(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.renew_channel(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
begin
  update channels set expires_at = from_now(operation.life)
  where key = operation.key and expires_at between clock_timestamp() and from_now(operation.life);
  return 'true';
end $$;


--
-- Name: renew_listeners(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.renew_listeners(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
declare
  renewed json;
begin
  with updated as (
    update listeners set lease_ends_at = from_now(operation.lease) where key = any (operation.keys) returning key
  )
  select coalesce(json_agg(key), '[]') into renewed from updated;
  return renewed;
end $$;


--
-- Name: renewed(timestamp with time zone, bigint); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.renewed(expires_at timestamp with time zone, life bigint) RETURNS timestamp with time zone
    LANGUAGE sql
    AS $$
  select greatest(from_now(life), least(expires_at, from_now(1000)))
$$;


--
-- Name: run(text, text, text); Type: PROCEDURE; Schema: headwater; Owner: -
--

CREATE PROCEDURE headwater.run(IN request text, IN operations text, INOUT reply text)
    LANGUAGE plpgsql
    AS $$
begin
  if pg_catalog.current_setting('transaction_isolation') <> 'read committed' then
    commit;
    set transaction isolation level read committed;
  end if;
  reply := "headwater".run_request(request::json, operations::json);
  -- The lock must not wait for a process that is slow to take its reply.
  commit;
end $$;


--
-- Name: run_operation(headwater.operation); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.run_operation(operation headwater.operation) RETURNS json
    LANGUAGE plpgsql
    AS $$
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


--
-- Name: run_request(json, json); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.run_request(request json, operations json) RETURNS text
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'headwater', 'pg_temp'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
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


--
-- Name: save_channel(headwater.channels); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.save_channel(channel headwater.channels) RETURNS void
    LANGUAGE plpgsql
    AS $$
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


--
-- Name: schema_format(); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.schema_format() RETURNS integer
    LANGUAGE sql STABLE
    AS $$select 1$$;


--
-- Name: schema_revision(); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.schema_revision() RETURNS integer
    LANGUAGE sql STABLE
    AS $$select 1$$;


--
-- Name: start_of(headwater.channels); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.start_of(channel headwater.channels) RETURNS bigint
    LANGUAGE plpgsql STABLE
    AS $$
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


--
-- Name: sweep(timestamp with time zone); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.sweep(due timestamp with time zone) RETURNS void
    LANGUAGE plpgsql
    AS $$
declare
  channel channels;
  stream_key uuid;
  cost bigint := 0;
  oldest_version bigint;
  last_old_version bigint;
begin
  for channel in select * from channels where sweep_at <= due order by sweep_at loop
    cost := cost + 20 + trim_channel(channel);
    exit when cost >= 5000;
  end loop;

  for stream_key in select key from streams where expires_at <= due order by expires_at limit 100 loop
    perform discard_stream(stream_key);
  end loop;

  select min(version), max(version) filter (where made_at < from_now(-5000))
  into oldest_version, last_old_version
  from (select version, made_at from changes order by version limit 5000) as first_rows;
  delete from changes where version >= oldest_version and version < last_old_version;
end $$;


--
-- Name: trim_channel(headwater.channels); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.trim_channel(channel headwater.channels) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
declare
  history uuid := coalesce(channel.events_key, channel.key);
  is_expired boolean := channel.expires_at <= clock_timestamp();
  kept_from bigint := case when is_expired then channel.sequence + 1 else start_of(channel) + 1 end;
  -- An event stays for 5 s whatever the limits, so that processes which poll do not miss a burst, and for a minute
  -- while a live reader lags.
  young_from timestamptz := case
    when is_expired then 'infinity'
    when channel.lagged_at > from_now(-15000) then from_now(-60000)
    else from_now(-5000)
  end;
  kept record;
  cost bigint;
begin
  select sequence, bytes_before into kept from events
  where key = history and sequence > channel.trimmed_sequence and sequence <= channel.sequence and (
    sequence >= kept_from or stored_at > young_from
      or sequence > channel.trimmed_sequence + 5000 or bytes_before >= channel.trimmed_bytes + 5000 * 2048
  ) order by sequence limit 1;
  if not found then kept.sequence := channel.sequence + 1; kept.bytes_before := channel.bytes; end if;

  delete from events where key = history and sequence > channel.trimmed_sequence and sequence < kept.sequence;
  cost := kept.sequence - 1 - channel.trimmed_sequence + (kept.bytes_before - channel.trimmed_bytes) / 2048;
  channel.trimmed_sequence := kept.sequence - 1;
  channel.trimmed_bytes := kept.bytes_before;

  if is_expired and channel.trimmed_sequence = channel.sequence then
    delete from channels where key = channel.key;
  else
    -- With more to delete, it stays due.
    if cost < 5000 then channel.sweep_at := 'infinity'; end if;
    perform save_channel(channel);
  end if;
  return cost;
end $$;


--
-- Name: trim_time(bigint, bigint, bigint, bigint); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.trim_time(count bigint, bytes bigint, max_count bigint, max_bytes bigint) RETURNS timestamp with time zone
    LANGUAGE sql
    AS $$
  select case when count > 1 and (count > max_count or bytes > max_bytes) then from_now(5000) end
$$;


--
-- Name: unreached(jsonb); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.unreached(horizons jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
begin
  return (
    select coalesce(jsonb_object_agg(wanted, horizon), '{}')
    from jsonb_each(horizons) as given (wanted, horizon),
      lateral (select from outbox where key = wanted::uuid and id <= horizon::bigint order by id desc limit 1) as owed
  );
end $$;


--
-- Name: within_timeout(interval); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.within_timeout(most interval) RETURNS interval
    LANGUAGE sql STABLE
    AS $$
  select least(most, nullif(current_setting('statement_timeout')::interval, '0') / 2)
$$;


--
-- Name: changes; Type: TABLE; Schema: headwater; Owner: -
--

CREATE TABLE headwater.changes (
    version bigint NOT NULL,
    made_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    key uuid NOT NULL,
    after_sequence bigint,
    detail bytea
);


--
-- Name: changes_version_seq; Type: SEQUENCE; Schema: headwater; Owner: -
--

ALTER TABLE headwater.changes ALTER COLUMN version ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME headwater.changes_version_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: events; Type: TABLE; Schema: headwater; Owner: -
--

CREATE TABLE headwater.events (
    key uuid NOT NULL,
    sequence bigint NOT NULL,
    bytes_before bigint NOT NULL,
    stored_at timestamp with time zone NOT NULL,
    tag text NOT NULL,
    previous_tag text NOT NULL,
    text bytea NOT NULL
);


--
-- Name: listeners; Type: TABLE; Schema: headwater; Owner: -
--

CREATE TABLE headwater.listeners (
    key uuid NOT NULL,
    id bytea NOT NULL,
    lease_ends_at timestamp with time zone NOT NULL
);


--
-- Name: outbox; Type: TABLE; Schema: headwater; Owner: -
--

CREATE TABLE headwater.outbox (
    id bigint NOT NULL,
    key uuid NOT NULL,
    text bytea NOT NULL,
    published_at timestamp with time zone DEFAULT now() NOT NULL
)
WITH (vacuum_truncate='false');


--
-- Name: outbox_id_seq; Type: SEQUENCE; Schema: headwater; Owner: -
--

ALTER TABLE headwater.outbox ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME headwater.outbox_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Data for Name: changes; Type: TABLE DATA; Schema: headwater; Owner: -
--

COPY headwater.changes (version, made_at, key, after_sequence, detail) FROM stdin;
1	2026-12-25 17:30:33.373658+00	8beefa23-da8f-6d59-a21f-17868952b8a2	0	\N
2	2026-12-25 17:30:33.380779+00	8beefa23-da8f-6d59-a21f-17868952b8a2	1	\N
3	2026-12-25 17:30:33.383763+00	8beefa23-da8f-6d59-a21f-17868952b8a2	\N	\N
4	2026-12-25 17:30:33.393535+00	ffe04b4c-c604-8a9d-354e-f33fe04b55b4	0	\N
5	2026-12-25 17:30:33.397022+00	ffe04b4c-c604-8a9d-354e-f33fe04b55b4	1	\N
6	2026-12-25 17:30:33.397411+00	ffe04b4c-c604-8a9d-354e-f33fe04b55b4	2	\N
7	2026-12-25 17:30:33.401024+00	0353e1fb-eba7-813f-5b59-46711255daba	\N	\\x6164615f6536653139383739336135363463633561336631353261363565333339326463
8	2026-12-25 17:30:33.405079+00	c390b7c7-7744-6c3a-ce60-804d13898101	0	\N
9	2026-12-25 17:30:33.408501+00	356819c0-1664-b8ee-3c72-b83cca5e0643	0	\N
10	2026-12-25 17:30:33.422529+00	79e90c59-951e-94a5-b0a0-0e879ddc19e8	0	\N
11	2026-12-25 17:30:33.427487+00	79e90c59-951e-94a5-b0a0-0e879ddc19e8	\N	\N
12	2026-12-25 17:30:33.428208+00	79e90c59-951e-94a5-b0a0-0e879ddc19e8	0	\N
\.


--
-- Data for Name: channels; Type: TABLE DATA; Schema: headwater; Owner: -
--

COPY headwater.channels (key, sequence, tag, bytes, trimmed_sequence, trimmed_bytes, max_count, max_bytes, ttl, disconnected_at, expires_at, sweep_at, events_key, lagged_at) FROM stdin;
8beefa23-da8f-6d59-a21f-17868952b8a2	3	45f7d96b71fa	47	0	0	1000	16777216	9007199254740991	1798219833384	infinity	infinity	\N	\N
c390b7c7-7744-6c3a-ce60-804d13898101	1	e5439054de97	61	0	0	1000	16777216	9007199254740991	0	infinity	infinity	\N	\N
356819c0-1664-b8ee-3c72-b83cca5e0643	1	7a560b67b0d4	14	0	0	1000	16777216	9007199254740991	0	infinity	infinity	\N	\N
dfc9ee0f-ec54-9018-c723-53bc23350572	101	\N	1001	0	0	0	0	0	0	-infinity	2026-12-25 17:30:33.425841+00	79e90c59-951e-94a5-b0a0-0e879ddc19e8	\N
79e90c59-951e-94a5-b0a0-0e879ddc19e8	2	6a85b46ca312	27	0	0	1000	16777216	9007199254740991	0	infinity	infinity	2c1f0163-d3cf-4b09-a677-5ec0bf2d042f	\N
\.


--
-- Data for Name: events; Type: TABLE DATA; Schema: headwater; Owner: -
--

COPY headwater.events (key, sequence, bytes_before, stored_at, tag, previous_tag, text) FROM stdin;
8beefa23-da8f-6d59-a21f-17868952b8a2	1	0	2026-12-25 17:30:33.369388+00	a25866824845	649f6fb807d4	\\x646174613a206f6e650a0a
8beefa23-da8f-6d59-a21f-17868952b8a2	2	11	2026-12-25 17:30:33.380453+00	45f7d96b71fa	a25866824845	\\x646174613a2074776f0a646174613a20c3a9000a0a
8beefa23-da8f-6d59-a21f-17868952b8a2	3	32	2026-12-25 17:30:33.380453+00	45f7d96b71fa	45f7d96b71fa	\\x646174613a207b226e223a337d0a0a
ffe04b4c-c604-8a9d-354e-f33fe04b55b4	1	0	2026-12-25 17:30:33.393424+00	96bef3aa8965	96bef3aa8965	\\x646174613a20610a0a
ffe04b4c-c604-8a9d-354e-f33fe04b55b4	2	9	2026-12-25 17:30:33.396987+00	96bef3aa8965	96bef3aa8965	\\x646174613a20620a0a
c390b7c7-7744-6c3a-ce60-804d13898101	1	0	2026-12-25 17:30:33.404468+00	e5439054de97	b025eeff3a7e	\\x6576656e743a207461736b2e636f6d706c657465640a646174613a207b227461736b4964223a227265706f7274222c22726573756c74223a34327d0a0a
356819c0-1664-b8ee-3c72-b83cca5e0643	1	0	2026-12-25 17:30:33.408058+00	7a560b67b0d4	7905134e8aa8	\\x646174613a2073746f7265640a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	1	0	2026-12-25 17:30:33.421453+00	ead12e746c05	ae85f8587e17	\\x646174613a20300a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	2	9	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a20310a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	3	18	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a20320a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	4	27	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a20330a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	5	36	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a20340a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	6	45	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a20350a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	7	54	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a20360a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	8	63	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a20370a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	9	72	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a20380a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	10	81	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a20390a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	11	90	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2031300a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	12	100	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2031310a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	13	110	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2031320a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	14	120	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2031330a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	15	130	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2031340a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	16	140	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2031350a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	17	150	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2031360a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	18	160	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2031370a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	19	170	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2031380a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	20	180	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2031390a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	21	190	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2032300a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	22	200	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2032310a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	23	210	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2032320a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	24	220	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2032330a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	25	230	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2032340a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	26	240	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2032350a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	27	250	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2032360a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	28	260	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2032370a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	29	270	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2032380a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	30	280	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2032390a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	31	290	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2033300a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	32	300	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2033310a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	33	310	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2033320a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	34	320	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2033330a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	35	330	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2033340a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	36	340	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2033350a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	37	350	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2033360a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	38	360	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2033370a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	39	370	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2033380a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	40	380	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2033390a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	41	390	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2034300a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	42	400	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2034310a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	43	410	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2034320a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	44	420	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2034330a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	45	430	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2034340a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	46	440	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2034350a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	47	450	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2034360a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	48	460	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2034370a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	49	470	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2034380a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	50	480	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2034390a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	51	490	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2035300a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	52	500	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2035310a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	53	510	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2035320a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	54	520	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2035330a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	55	530	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2035340a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	56	540	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2035350a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	57	550	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2035360a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	58	560	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2035370a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	59	570	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2035380a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	60	580	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2035390a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	61	590	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2036300a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	62	600	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2036310a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	63	610	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2036320a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	64	620	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2036330a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	65	630	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2036340a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	66	640	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2036350a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	67	650	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2036360a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	68	660	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2036370a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	69	670	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2036380a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	70	680	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2036390a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	71	690	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2037300a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	72	700	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2037310a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	73	710	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2037320a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	74	720	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2037330a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	75	730	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2037340a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	76	740	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2037350a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	77	750	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2037360a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	78	760	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2037370a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	79	770	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2037380a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	80	780	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2037390a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	81	790	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2038300a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	82	800	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2038310a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	83	810	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2038320a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	84	820	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2038330a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	85	830	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2038340a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	86	840	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2038350a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	87	850	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2038360a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	88	860	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2038370a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	89	870	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2038380a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	90	880	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2038390a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	91	890	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2039300a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	92	900	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2039310a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	93	910	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2039320a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	94	920	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2039330a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	95	930	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2039340a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	96	940	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2039350a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	97	950	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2039360a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	98	960	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2039370a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	99	970	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2039380a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	100	980	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a2039390a0a
79e90c59-951e-94a5-b0a0-0e879ddc19e8	101	990	2026-12-25 17:30:33.421453+00	ead12e746c05	ead12e746c05	\\x646174613a203130300a0a
2c1f0163-d3cf-4b09-a677-5ec0bf2d042f	1	0	2026-12-25 17:30:33.427568+00	6a85b46ca312	bbc1694c05e6	\\x646174613a2066697273740a0a
2c1f0163-d3cf-4b09-a677-5ec0bf2d042f	2	13	2026-12-25 17:30:33.427568+00	6a85b46ca312	6a85b46ca312	\\x646174613a207365636f6e640a0a
\.


--
-- Data for Name: listeners; Type: TABLE DATA; Schema: headwater; Owner: -
--

COPY headwater.listeners (key, id, lease_ends_at) FROM stdin;
c390b7c7-7744-6c3a-ce60-804d13898101	\\x6164615f6536653139383739336135363463633561336631353261363565333339326463	infinity
\.


--
-- Data for Name: outbox; Type: TABLE DATA; Schema: headwater; Owner: -
--

COPY headwater.outbox (id, key, text, published_at) FROM stdin;
1	8beefa23-da8f-6d59-a21f-17868952b8a2	\\x646174613a20696e20746865206f7574626f780a0a	2026-12-25 17:30:33.486116+00
2	356819c0-1664-b8ee-3c72-b83cca5e0643	\\x	2026-12-25 17:30:33.486116+00
3	356819c0-1664-b8ee-3c72-b83cca5e0643	\\x646174613a2061667465722074686520646973636f6e6e6563740a0a	2026-12-25 17:30:33.486116+00
\.


--
-- Data for Name: streams; Type: TABLE DATA; Schema: headwater; Owner: -
--

COPY headwater.streams (key, sequence, tag, bytes, state, canceller, lease, ttl, lease_ends_at, expires_at, events_key) FROM stdin;
ffe04b4c-c604-8a9d-354e-f33fe04b55b4	2	96bef3aa8965	18	done	\N	15000	1000000000000000	2026-12-25 17:30:48.387527+00	infinity	\N
\.


--
-- Name: changes_version_seq; Type: SEQUENCE SET; Schema: headwater; Owner: -
--

SELECT pg_catalog.setval('headwater.changes_version_seq', 12, true);


--
-- Name: outbox_id_seq; Type: SEQUENCE SET; Schema: headwater; Owner: -
--

SELECT pg_catalog.setval('headwater.outbox_id_seq', 3, true);


--
-- Name: changes changes_pkey; Type: CONSTRAINT; Schema: headwater; Owner: -
--

ALTER TABLE ONLY headwater.changes
    ADD CONSTRAINT changes_pkey PRIMARY KEY (version);


--
-- Name: channels channels_pkey; Type: CONSTRAINT; Schema: headwater; Owner: -
--

ALTER TABLE ONLY headwater.channels
    ADD CONSTRAINT channels_pkey PRIMARY KEY (key);


--
-- Name: events events_pkey; Type: CONSTRAINT; Schema: headwater; Owner: -
--

ALTER TABLE ONLY headwater.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (key, sequence);


--
-- Name: listeners listeners_pkey; Type: CONSTRAINT; Schema: headwater; Owner: -
--

ALTER TABLE ONLY headwater.listeners
    ADD CONSTRAINT listeners_pkey PRIMARY KEY (key);


--
-- Name: outbox outbox_by_channel; Type: CONSTRAINT; Schema: headwater; Owner: -
--

ALTER TABLE ONLY headwater.outbox
    ADD CONSTRAINT outbox_by_channel PRIMARY KEY (key, id, published_at);


--
-- Name: streams streams_pkey; Type: CONSTRAINT; Schema: headwater; Owner: -
--

ALTER TABLE ONLY headwater.streams
    ADD CONSTRAINT streams_pkey PRIMARY KEY (key);


--
-- Name: channels_sweep_at_idx; Type: INDEX; Schema: headwater; Owner: -
--

CREATE INDEX channels_sweep_at_idx ON headwater.channels USING btree (sweep_at);


--
-- Name: streams_expires_at_idx; Type: INDEX; Schema: headwater; Owner: -
--

CREATE INDEX streams_expires_at_idx ON headwater.streams USING btree (expires_at);


--
-- Name: FUNCTION disconnect(channel text); Type: ACL; Schema: headwater; Owner: -
--

REVOKE ALL ON FUNCTION headwater.disconnect(channel text) FROM PUBLIC;


--
-- Name: FUNCTION maintain(); Type: ACL; Schema: headwater; Owner: -
--

REVOKE ALL ON FUNCTION headwater.maintain() FROM PUBLIC;


--
-- Name: FUNCTION publish(channel text, type text, data json); Type: ACL; Schema: headwater; Owner: -
--

REVOKE ALL ON FUNCTION headwater.publish(channel text, type text, data json) FROM PUBLIC;


--
-- Name: FUNCTION publish(channel text, type text, data jsonb); Type: ACL; Schema: headwater; Owner: -
--

REVOKE ALL ON FUNCTION headwater.publish(channel text, type text, data jsonb) FROM PUBLIC;


--
-- Name: FUNCTION publish(channel text, type text, data text); Type: ACL; Schema: headwater; Owner: -
--

REVOKE ALL ON FUNCTION headwater.publish(channel text, type text, data text) FROM PUBLIC;


--
-- Name: FUNCTION run_request(request json, operations json); Type: ACL; Schema: headwater; Owner: -
--

REVOKE ALL ON FUNCTION headwater.run_request(request json, operations json) FROM PUBLIC;


--
-- PostgreSQL database dump complete
--
