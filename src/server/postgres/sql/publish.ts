/**
 * The functions that apps call. They read no table and take no lock that another call could hold, so they
 * cannot make the app's transaction wait, deadlock or fail to serialize.
 */
export const PUBLISH = String.raw`
-- Why an app cannot use a channel's name, or null.
create or replace function refusal_of(channel text) returns text language sql immutable as $$
  select case
    when channel is null then 'A channel''s name must not be null.'
    when starts_with(channel collate "C", 'listener:')
      then 'A channel''s name must not begin with listener:, which ListenerRegistry uses.'
  end
$$;

create or replace function publish(channel text, type text, data text) returns void
language plpgsql security definer set search_path from current as $$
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

-- As in JavaScript, a string is sent as it is, and any other value with no space between its tokens.
-- The octal escape is a question mark, which knex would take for a placeholder.
create or replace function publish(channel text, type text, data json) returns void
language plpgsql security definer set search_path from current as $$
begin
  perform publish(channel, type, case json_typeof(data)
    when 'string' then data #>> '{}'
    else regexp_replace(data::text collate "C", E'("(\077:[^"\\\\]|\\\\.)*")|[ \t\r\n]+', E'\\1', 'g')
  end);
end $$;

create or replace function publish(channel text, type text, data jsonb) returns void
language plpgsql security definer set search_path from current as $$
begin
  perform publish(channel, type, data::json);
end $$;

-- No event has an empty text, so that stands for a disconnect.
create or replace function disconnect(channel text) returns void
language plpgsql security definer set search_path from current as $$
begin
  if refusal_of(channel) is not null then raise invalid_parameter_value using message = refusal_of(channel); end if;
  insert into outbox (key, text) values (key_of('channel:' || channel), '');
end $$;`;
