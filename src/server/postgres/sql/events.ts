import { PAGE_BYTES } from '../../store/histories.js';

/** A span of this many ms or more, some 3,000 years, has no end. */
export const FOREVER = 1e14;

/** What channels and resumable streams have in common. */
export const EVENTS = `
-- A hash stands for a name, which may be too long for an index, or hold NUL.
create function key_of(name text) returns uuid language sql stable as $$
  select left(encode(sha256(convert_to(name, 'UTF8')), 'hex'), 32)::uuid
$$;

create function new_tag() returns text language sql as $$
  select right(gen_random_uuid()::text, 12)
$$;

create function from_now(milliseconds float8) returns timestamptz language sql as $$
  select case
    when milliseconds >= ${FOREVER} then 'infinity'
    else clock_timestamp() + milliseconds * interval '1 millisecond'
  end
$$;

-- Returns a page of [id, previous id, text].
create function read_events(history uuid, after bigint, count bigint) returns json language plpgsql stable as $$
declare
  page_start bigint := (select bytes_before from events where key = history and sequence = after + 1);
begin
  return (
    select coalesce(json_agg(json_build_array(
      sequence || '-' || tag, sequence - 1 || '-' || previous_tag, encode(text, 'base64')
    ) order by sequence), '[]')
    from events
    where key = history and sequence between after + 1 and after + count
      and bytes_before < page_start + ${PAGE_BYTES}
  );
end $$;`;
