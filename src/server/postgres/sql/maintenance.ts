import { GRACE } from './channels.js';

/** One move from the outbox takes at most so many rows, and about so many bytes. */
const MOVE_ROWS = 1000;
const MOVE_BYTES = 1024 * 1024;
/** One sweep deletes about so many rows of each kind. */
const SWEEP_ROWS = 5000;
/** What it costs to visit a history, as if in rows. */
const VISIT_ROWS = 20;

/** The first half of the advisory locks' keys, which is "Head" in ASCII. */
export const LOCK_CLASS = 0x48656164;

/**
 * For the functions that others are called from. The tables fill and empty faster than their statistics
 * follow, so the planner is held to the indexes.
 */
export const ENTRY_SETTINGS = `security definer set search_path from current
set enable_seqscan = off set enable_bitmapscan = off set enable_hashjoin = off set enable_mergejoin = off
set plan_cache_mode = force_generic_plan set jit = off`;

/** Moves what has committed into the histories, and deletes what is no longer kept. */
export const MAINTENANCE = `
-- Headwater's own writes take turns. So they cannot deadlock, and changes commit in the order of their versions.
create function lock_store() returns void language plpgsql as $$
begin
  perform pg_advisory_xact_lock(${LOCK_CLASS}, 'changes'::regclass::oid::int);
end $$;

-- Moves the oldest rows that have committed. One that commits later is still there for the next move.
create function move_outbox() returns void language plpgsql as $$
declare
  keys uuid[];
  texts bytea[];
begin
  with oldest as (
    select id, sum(length(text)) over (order by id) - length(text) as bytes_before
    from (select id, text from outbox order by id limit ${MOVE_ROWS}) as first_rows
  ), moved as (
    delete from outbox where id = any (array(select id from oldest where bytes_before < ${MOVE_BYTES})) returning *
  )
  select array_agg(key order by id), array_agg(text order by id) into keys, texts from moved;
  if keys is not null then perform append(keys, texts, null); end if;
end $$;

-- Deletes events that are past the limits, and older than their grace. Returns how many.
create function trim_channel(channel channels) returns bigint language plpgsql as $$
declare
  kept_from bigint := start_of(channel) + 1;
  last_allowed bigint := channel.trimmed_sequence + ${SWEEP_ROWS};
  young_from timestamptz := from_now(-${GRACE});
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
  if deleted < ${SWEEP_ROWS} then channel.sweep_at := 'infinity'; end if;
  perform save_channel(channel);
  return deleted;
end $$;

-- The newest of the old changes stays, because a process may have read up to it a moment ago.
create function has_old_changes() returns boolean language plpgsql as $$
begin
  return coalesce((select made_at from changes order by version offset 1 limit 1) < from_now(-${GRACE}), false);
end $$;

create function is_sweep_due(due timestamptz) returns boolean language plpgsql as $$
begin
  return exists (select from channels where sweep_at <= due)
    or exists (select from streams where expires_at <= due)
    or has_old_changes();
end $$;

create function sweep(due timestamptz) returns void language plpgsql as $$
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
      deleted := deleted + ${VISIT_ROWS} + channel.sequence - channel.trimmed_sequence;
    else
      deleted := deleted + ${VISIT_ROWS} + trim_channel(channel);
    end if;
    exit when deleted >= ${SWEEP_ROWS};
  end loop;

  deleted := 0;
  for stream in select * from streams where expires_at <= due order by expires_at loop
    perform discard_stream(stream.key);
    deleted := deleted + ${VISIT_ROWS} + stream.sequence;
    exit when deleted >= ${SWEEP_ROWS};
  end loop;

  select min(version), max(version) filter (where made_at < from_now(-${GRACE}))
  into oldest_version, last_old_version
  from (select version, made_at from changes order by version limit ${SWEEP_ROWS}) as first_rows;
  delete from changes where version >= oldest_version and version < last_old_version;
end $$;

create function maintain() returns void language plpgsql ${ENTRY_SETTINGS} as $$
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
end $$;`;
