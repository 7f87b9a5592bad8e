/** The log that tells each process what the others have written, and the lock that keeps it in order. */
export const CHANGES = `
-- Headwater's own writes take turns. So they cannot deadlock, and changes commit in the order of their versions.
-- The first half of the lock's key is "Head" in ASCII.
create or replace function lock_store() returns void language plpgsql as $$
begin
  perform pg_advisory_xact_lock(1214603620, 'changes'::regclass::oid::int);
  -- Logical replication copies the rows, and not the sequence.
  perform setval('changes_version_seq', newest)
  from (select max(version) as newest from changes) as log, changes_version_seq
  where newest > last_value - (not is_called)::int;
end $$;

create or replace function newest_change() returns json language plpgsql as $$
begin
  return coalesce(
    (select json_build_object('version', version, 'madeAt', made_at) from changes order by version desc limit 1),
    '{"version": 0}'
  );
end $$;

-- Returns [key, sequence number, detail] for what has changed between two cursors. Returns null if the log does
-- not go on from the first: it has been swept, or the database has been restored. So it does for a process that
-- is far behind, which then checks all that it follows.
create or replace function changes_between(known json, newest json) returns json language plpgsql stable as $$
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
end $$;`;
