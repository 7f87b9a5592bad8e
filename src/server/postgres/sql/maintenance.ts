/**
 * For the functions that others are called from. The tables fill and empty faster than their statistics
 * follow, so the planner is held to the indexes.
 */
export const ENTRY_SETTINGS = `security definer set search_path from current
set enable_seqscan = off set enable_bitmapscan = off set enable_hashjoin = off set enable_mergejoin = off
set plan_cache_mode = force_generic_plan set jit = off`;

/** Deletes what is no longer kept, a bounded part at a time. */
export const MAINTENANCE = `
-- Deletes up to 5,000 events or 10 MiB of a channel, and its row once it has expired and is empty. Returns what that
-- cost, in rows. A large text is stored as a row for each 2 KiB.
create or replace function trim_channel(channel channels) returns bigint language plpgsql as $$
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

-- A change stays for 5 s. They are swept a second later, so that a steady flow does not keep a sweep due. The newest
-- of the old ones stays, because a process may have read up to it a moment ago.
create or replace function has_old_changes() returns boolean language plpgsql as $$
begin
  return coalesce((select made_at from changes order by version offset 1 limit 1) < from_now(-6000), false);
end $$;

create or replace function is_sweep_due(due timestamptz) returns boolean language plpgsql as $$
begin
  return exists (select from channels where sweep_at <= due)
    or exists (select from streams where expires_at <= due)
    or has_old_changes();
end $$;

-- Deletes about 5,000 rows of each kind. To visit a history costs as much as 20 rows.
create or replace function sweep(due timestamptz) returns void language plpgsql as $$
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

-- Every store waits until its caller commits, so it stops after 400 ms.
create or replace function maintain() returns void language plpgsql ${ENTRY_SETTINGS} as $$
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
end $$;`;
