/** The operations on the set of listeners. Leases run by the database's clock, and by no process's. */
export const LISTENERS = `
create or replace function add_listener(operation operation) returns json language plpgsql as $$
declare
  listener bytea := decode(operation.listener, 'base64');
begin
  if exists (select from listeners where key = operation.key) then return 'true'; end if;
  if (select count(*) from listeners) >= operation.max_count then return 'false'; end if;
  insert into listeners values (operation.key, listener, from_now(operation.lease));
  insert into changes (key, detail) values (key_of('listeners'), listener);
  return 'true';
end $$;

-- Returns the keys that are still there.
create or replace function renew_listeners(operation operation) returns json language plpgsql as $$
declare
  renewed json;
begin
  with updated as (
    update listeners set lease_ends_at = from_now(operation.lease) where key = any (operation.keys) returning key
  )
  select coalesce(json_agg(key), '[]') into renewed from updated;
  return renewed;
end $$;

create or replace function list_listeners(operation operation) returns json language plpgsql as $$
begin
  return (
    select coalesce(json_agg(encode(id, 'base64') order by lease_ends_at), '[]') from listeners
    where not operation.only_expired or lease_ends_at <= clock_timestamp()
  );
end $$;

-- A listener has the key of its channel.
create or replace function remove_listener(operation operation) returns json language plpgsql as $$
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
end $$;`;
