import { historyOfListener } from '../../store/names.js';

/** A process must be able to read an event as one string, in base64. */
const MAX_EVENT_BYTES = 256 * 1024 * 1024;
const RESERVED = historyOfListener('');

/**
 * The function that apps call. It reads no table and takes no lock that another call could hold, so it
 * cannot make the app's transaction wait, deadlock or fail to serialize.
 */
export const PUBLISH = String.raw`
create function publish(channel text, type text, data text) returns void
language plpgsql security definer set search_path from current as $$
declare
  refusal text := case
    when channel is null then 'A channel''s name must not be null.'
    when starts_with(channel collate "C", '${RESERVED}')
      then 'A channel''s name must not begin with ${RESERVED}, which ListenerRegistry uses.'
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
  if length(encoded) > ${MAX_EVENT_BYTES} then
    raise program_limit_exceeded using message = 'An event must be at most ${MAX_EVENT_BYTES} bytes.';
  end if;
  insert into outbox (key, text) values (key_of('channel:' || channel), encoded);
end $$;

-- As in JavaScript, a string is sent as it is, and any other value with no space between its tokens.
create function publish(channel text, type text, data json) returns void
language plpgsql security definer set search_path from current as $$
begin
  perform publish(channel, type, case json_typeof(data)
    when 'string' then data #>> '{}'
    else regexp_replace(data::text collate "C", E'("(?:[^"\\\\]|\\\\.)*")|[ \t\r\n]+', E'\\1', 'g')
  end);
end $$;

create function publish(channel text, type text, data jsonb) returns void
language plpgsql security definer set search_path from current as $$
begin
  perform publish(channel, type, data::json);
end $$;`;
