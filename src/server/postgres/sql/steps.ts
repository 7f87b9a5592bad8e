/** A change to the tables. It is never edited once it is released. docs/storage.md describes the result. */
interface Step {
  /** A table or an index that it creates. That is the record that it has run, which every dump and move keeps. */
  creates: string;
  sql: string;
}

const STEP_1 = `
create table outbox (
  id bigint generated always as identity primary key,
  key uuid not null,
  text bytea not null
) with (vacuum_truncate = false); -- Truncating takes a lock that the app's transactions would wait for.

create table channels (
  key uuid primary key,
  sequence bigint not null,
  tag text,
  bytes bigint not null,
  trimmed_sequence bigint not null,
  trimmed_bytes bigint not null,
  max_count bigint not null,
  max_bytes bigint not null,
  ttl bigint not null,
  disconnected_at bigint not null,
  expires_at timestamptz not null,
  sweep_at timestamptz not null
) with (fillfactor = 70);
create index on channels (sweep_at);

create table streams (
  key uuid primary key,
  sequence bigint not null,
  tag text not null,
  bytes bigint not null,
  state text not null,
  canceller text,
  lease bigint not null,
  ttl bigint not null,
  lease_ends_at timestamptz not null,
  expires_at timestamptz not null
) with (fillfactor = 70);
create index on streams (expires_at);

create table events (
  key uuid,
  sequence bigint,
  bytes_before bigint not null,
  stored_at timestamptz not null,
  tag text not null,
  previous_tag text not null,
  text bytea not null,
  primary key (key, sequence)
);

create table listeners (
  key uuid primary key,
  id bytea not null,
  lease_ends_at timestamptz not null
);

create table changes (
  version bigint generated always as identity primary key,
  made_at timestamptz not null default clock_timestamp(),
  key uuid not null,
  after_sequence bigint,
  detail bytea
);

-- What a process asks for. Each kind of operation uses a few of the fields. Times are in ms, and bytes in base64.
create type operation as (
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
);`;

/** The outbox is read by channel, a long history is deleted in parts, and a reader that lags postpones the trim. */
const STEP_2 = `
-- After a move that copied no sequence an id comes again, so the time is part of the primary key.
alter table outbox
  add published_at timestamptz not null default now(),
  drop constraint outbox_pkey,
  add constraint outbox_by_channel primary key (key, id, published_at);

alter table channels add events_key uuid, add lagged_at timestamptz;
alter table streams add events_key uuid;`;

/** A step's number is the format that it leads to. */
export const STEPS: Step[] = [
  { creates: 'changes', sql: STEP_1 },
  { creates: 'outbox_by_channel', sql: STEP_2 },
];
