-- What PostgresStore stored in format 1, by pg_dump. Never rewrite it: every later release must open it.
-- In the channel news, a client holds 1-4fba729fa55a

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
      lateral (select key, sequence, tag, bytes, disconnected_at from channels where key = wanted limit 1) as old
    window in_order as (partition by wanted order by place rows unbounded preceding)
  ), newest as (
    select key, sequence, tag, disconnected_at, new_tag, new_sequence, new_bytes from added where is_newest
  ), stored as (
    insert into events
    select key, new_sequence, new_bytes - length(text), stored_at, new_tag,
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
  if newest_version - known_version > 50000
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
  if operation.life >= 100000000000000 and channel.sequence = 0 and channel.expires_at < 'infinity' then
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
    expires_at timestamp with time zone NOT NULL
)
WITH (fillfactor='70');


--
-- Name: create_stream(uuid, text, text, bigint, bigint); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.create_stream(key uuid, tag text, state text, lease bigint, ttl bigint) RETURNS headwater.streams
    LANGUAGE plpgsql
    AS $$
declare
  stream streams := row(key, 0, tag, 0, state, null, lease, ttl, from_now(lease), from_now(lease + ttl));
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
begin
  delete from events where key = wanted;
  delete from channels where key = wanted;
end $$;


--
-- Name: discard_stream(uuid); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.discard_stream(wanted uuid) RETURNS void
    LANGUAGE plpgsql
    AS $$
begin
  delete from events where key = wanted;
  delete from streams where key = wanted;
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
    when milliseconds >= 100000000000000 then 'infinity'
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
  return coalesce((select made_at from changes order by version offset 1 limit 1) < from_now(-5000), false);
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
    sweep_at timestamp with time zone NOT NULL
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
    wanted, 0, null, 0, 0, 0,
    1000, 16777216, 86400000, 0, '-infinity', 'infinity'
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
  horizon bigint;
  due timestamptz := clock_timestamp();
begin
  -- A serializable reader of the outbox could make the app's transactions fail.
  if current_setting('transaction_isolation') <> 'read committed' then
    raise invalid_transaction_state using
      message = 'maintain() must run as read committed.',
      hint = 'Begin its transaction with: set transaction isolation level read committed';
  end if;
  perform lock_store();
  horizon := (select max(id) from outbox);
  while (select min(id) from outbox) <= horizon loop
    perform move_outbox();
  end loop;
  while is_sweep_due(due) loop
    perform sweep(due);
  end loop;
end $$;


--
-- Name: move_outbox(); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.move_outbox() RETURNS void
    LANGUAGE plpgsql
    AS $$
declare
  keys uuid[];
  texts bytea[];
begin
  with oldest as (
    select id, sum(length(text)) over (order by id) - length(text) as bytes_before
    from (select id, text from outbox order by id limit 1000) as first_rows
  ), moved as (
    delete from outbox where id = any (array(select id from oldest where bytes_before < 1048576)) returning *
  )
  select array_agg(key order by id), array_agg(text order by id) into keys, texts from moved;
  if keys is not null then perform append(keys, texts, null); end if;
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
    else regexp_replace(data::text collate "C", E'("(?:[^"\\\\]|\\\\.)*")|[ \t\r\n]+', E'\\1', 'g')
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
  refusal text := case
    when channel is null then 'A channel''s name must not be null.'
    when starts_with(channel collate "C", 'listener:')
      then 'A channel''s name must not begin with listener:, which ListenerRegistry uses.'
    when type collate "C" ~ E'[\n\r]' then 'type must have no line break.'
    when data is null and coalesce(type collate "C", '') = '' then 'An event must have data or a type.'
  end;
  encoded bytea;
begin
  if refusal is not null then raise invalid_parameter_value using message = refusal; end if;
  encoded := convert_to(
    coalesce('event: ' || nullif(type collate "C", '') || E'\n', '')
      || coalesce('data: ' || regexp_replace(data collate "C", E'\r\n?|\n', E'\ndata: ', 'g'), 'data:')
      || E'\n\n',
    'UTF8'
  );
  if length(encoded) > 268435456 then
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
  start := case when operation.is_live then channel.trimmed_sequence else greatest(start_of(channel), 0) end;
  return json_build_array(
    head_of(channel), read_events(channel.key, greatest(operation.after_sequence, start), operation.count)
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
      and bytes_before < page_start + 262144
  );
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
  return json_build_array(
    json_build_object('newestId', newest_id_of(stream), 'disconnectedAt', 0),
    read_events(stream.key, operation.after_sequence, operation.count)
  );
end $$;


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
  ending_id json := cancel_stream(operation);
begin
  perform discard_stream(operation.key);
  if json_typeof(ending_id) = 'string' then
    insert into changes (key, detail) values (operation.key, convert_to(ending_id #>> '{}', 'UTF8'));
  end if;
  return ending_id;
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
    if (operation.follows_outbox and is_behind) or (operation.count > 0 and reply_bytes > 4194304) then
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
-- Name: start_of(headwater.channels); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.start_of(channel headwater.channels) RETURNS bigint
    LANGUAGE plpgsql STABLE
    AS $$
begin
  return coalesce((
    select sequence from events
    where key = channel.key and sequence > greatest(channel.trimmed_sequence, channel.sequence - channel.max_count)
      and bytes_before >= channel.bytes - channel.max_bytes
    order by sequence limit 1
  ), channel.sequence) - 1;
end $$;


--
-- Name: sweep(timestamp with time zone); Type: FUNCTION; Schema: headwater; Owner: -
--

CREATE FUNCTION headwater.sweep(due timestamp with time zone) RETURNS void
    LANGUAGE plpgsql
    AS $$
declare
  channel channels;
  stream streams;
  deleted bigint := 0;
  oldest_version bigint;
  last_old_version bigint;
begin
  for channel in select * from channels where sweep_at <= due order by sweep_at loop
    if channel.expires_at <= due then
      perform discard_channel(channel.key);
      deleted := deleted + 20 + channel.sequence - channel.trimmed_sequence;
    else
      deleted := deleted + 20 + trim_channel(channel);
    end if;
    exit when deleted >= 5000;
  end loop;

  deleted := 0;
  for stream in select * from streams where expires_at <= due order by expires_at loop
    perform discard_stream(stream.key);
    deleted := deleted + 20 + stream.sequence;
    exit when deleted >= 5000;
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
  kept_from bigint := start_of(channel) + 1;
  last_allowed bigint := channel.trimmed_sequence + 5000;
  young_from timestamptz := from_now(-5000);
  oldest record;
  deleted bigint := 0;
begin
  select sequence, bytes_before into oldest from events
  where key = channel.key and sequence > channel.trimmed_sequence
    and (sequence >= kept_from or sequence > last_allowed or stored_at > young_from)
  order by sequence limit 1;

  if found then
    delete from events
    where key = channel.key and sequence > channel.trimmed_sequence and sequence < oldest.sequence;
    deleted := oldest.sequence - 1 - channel.trimmed_sequence;
    channel.trimmed_sequence := oldest.sequence - 1;
    channel.trimmed_bytes := oldest.bytes_before;
  end if;
  -- With more to delete, it stays due.
  if deleted < 5000 then channel.sweep_at := 'infinity'; end if;
  perform save_channel(channel);
  return deleted;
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
    text bytea NOT NULL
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
1	2026-12-24 16:51:33.196158+00	8beefa23-da8f-6d59-a21f-17868952b8a2	0	\N
2	2026-12-24 16:51:33.216927+00	8beefa23-da8f-6d59-a21f-17868952b8a2	1	\N
3	2026-12-24 16:51:33.224516+00	8beefa23-da8f-6d59-a21f-17868952b8a2	\N	\N
4	2026-12-24 16:51:33.256232+00	ffe04b4c-c604-8a9d-354e-f33fe04b55b4	0	\N
5	2026-12-24 16:51:33.270856+00	ffe04b4c-c604-8a9d-354e-f33fe04b55b4	1	\N
6	2026-12-24 16:51:33.271326+00	ffe04b4c-c604-8a9d-354e-f33fe04b55b4	2	\N
7	2026-12-24 16:51:33.274242+00	0353e1fb-eba7-813f-5b59-46711255daba	\N	\\x6164615f3232663162323331653432613432303939303735386139643336386638313533
8	2026-12-24 16:51:33.290343+00	f32600fd-35fe-1ef6-c444-e11ca2ffaa93	0	\N
\.


--
-- Data for Name: channels; Type: TABLE DATA; Schema: headwater; Owner: -
--

COPY headwater.channels (key, sequence, tag, bytes, trimmed_sequence, trimmed_bytes, max_count, max_bytes, ttl, disconnected_at, expires_at, sweep_at) FROM stdin;
8beefa23-da8f-6d59-a21f-17868952b8a2	3	0bfb3a4ab3f6	47	0	0	1000	16777216	9007199254740991	1798131093220	infinity	infinity
f32600fd-35fe-1ef6-c444-e11ca2ffaa93	1	9fb4fce051ec	61	0	0	1000	16777216	9007199254740991	0	infinity	infinity
\.


--
-- Data for Name: events; Type: TABLE DATA; Schema: headwater; Owner: -
--

COPY headwater.events (key, sequence, bytes_before, stored_at, tag, previous_tag, text) FROM stdin;
8beefa23-da8f-6d59-a21f-17868952b8a2	1	0	2026-12-24 16:51:33.178949+00	4fba729fa55a	e6a64cd7dd66	\\x646174613a206f6e650a0a
8beefa23-da8f-6d59-a21f-17868952b8a2	2	11	2026-12-24 16:51:33.216581+00	0bfb3a4ab3f6	4fba729fa55a	\\x646174613a2074776f0a646174613a20c3a9000a0a
8beefa23-da8f-6d59-a21f-17868952b8a2	3	32	2026-12-24 16:51:33.216581+00	0bfb3a4ab3f6	0bfb3a4ab3f6	\\x646174613a207b226e223a337d0a0a
ffe04b4c-c604-8a9d-354e-f33fe04b55b4	1	0	2026-12-24 16:51:33.256127+00	47671c609b2e	47671c609b2e	\\x646174613a20610a0a
ffe04b4c-c604-8a9d-354e-f33fe04b55b4	2	9	2026-12-24 16:51:33.270811+00	47671c609b2e	47671c609b2e	\\x646174613a20620a0a
f32600fd-35fe-1ef6-c444-e11ca2ffaa93	1	0	2026-12-24 16:51:33.289815+00	9fb4fce051ec	aa74292c685d	\\x6576656e743a207461736b2e636f6d706c657465640a646174613a207b227461736b4964223a227265706f7274222c22726573756c74223a34327d0a0a
\.


--
-- Data for Name: listeners; Type: TABLE DATA; Schema: headwater; Owner: -
--

COPY headwater.listeners (key, id, lease_ends_at) FROM stdin;
f32600fd-35fe-1ef6-c444-e11ca2ffaa93	\\x6164615f3232663162323331653432613432303939303735386139643336386638313533	2026-12-24 16:56:33.273939+00
\.


--
-- Data for Name: outbox; Type: TABLE DATA; Schema: headwater; Owner: -
--

COPY headwater.outbox (id, key, text) FROM stdin;
1	8beefa23-da8f-6d59-a21f-17868952b8a2	\\x646174613a20696e20746865206f7574626f780a0a
\.


--
-- Data for Name: streams; Type: TABLE DATA; Schema: headwater; Owner: -
--

COPY headwater.streams (key, sequence, tag, bytes, state, canceller, lease, ttl, lease_ends_at, expires_at) FROM stdin;
ffe04b4c-c604-8a9d-354e-f33fe04b55b4	2	47671c609b2e	18	done	\N	15000	1000000000000000	2026-12-24 16:51:48.232319+00	infinity
\.


--
-- Name: changes_version_seq; Type: SEQUENCE SET; Schema: headwater; Owner: -
--

SELECT pg_catalog.setval('headwater.changes_version_seq', 8, true);


--
-- Name: outbox_id_seq; Type: SEQUENCE SET; Schema: headwater; Owner: -
--

SELECT pg_catalog.setval('headwater.outbox_id_seq', 1, true);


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
-- Name: outbox outbox_pkey; Type: CONSTRAINT; Schema: headwater; Owner: -
--

ALTER TABLE ONLY headwater.outbox
    ADD CONSTRAINT outbox_pkey PRIMARY KEY (id);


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
