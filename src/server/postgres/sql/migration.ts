import { REVISION, routinesIn, signaturesOf } from './routines.js';
import { STEPS } from './steps.js';

export const FORMAT = STEPS.length;

const STEPS_NOT_TAKEN = STEPS.map(
  ({ creates, sql }, index) =>
    `-- Step ${index + 1}.\nif to_regclass('${creates}') is null then${sql}\nend if;`,
).join('\n\n');

/**
 * One statement, which creates, upgrades or mends a schema, and does nothing to one that is up to date. `schema`
 * is quoted. The text holds nothing that a migration tool could take for a placeholder.
 */
export function migrationOf(schema: string): string {
  const routines = routinesIn(schema);
  return `-- The schema of headwater-sse, format ${FORMAT}, revision ${REVISION}.
do $migration$
declare
  signatures text[] := array[
    '${signaturesOf(routines).join("',\n    '")}'
  ];
  callers_path text := current_setting('search_path');
  callers_lock_timeout text := current_setting('lock_timeout');
  callers_role text := current_setting('role');
  gives_up_at timestamptz := clock_timestamp() + interval '30 s';
  found_format int;
  found_revision int;
  owner name;
  routine regprocedure;
begin
set local search_path = ${schema}, pg_temp;
-- While this waits for a table, the app's transactions queue behind it. So it soon lets go, and tries again.
set local lock_timeout = '400ms';

loop begin
perform pg_advisory_xact_lock(1214603620, 0);
-- Reading a catalog makes this session notice what was created while it waited.
perform from pg_namespace limit 1;
begin
  found_format := ${schema}.schema_format();
exception
  when invalid_schema_name then create schema ${schema};
  when undefined_function then null;
  when insufficient_privilege then if current_schema() is null then raise; end if;
end;
if found_format > ${FORMAT} then perform refuse_format(found_format); end if;

-- It leaves a later release's routines alone, and its own unless one was dropped or the schema has a new name.
found_revision := 0;
if to_regprocedure('schema_revision()') is not null then found_revision := schema_revision(); end if;
exit when found_revision > ${REVISION};
exit when found_revision = ${REVISION}
  and (select bool_and(to_regprocedure(signature) is not null) from unnest(signatures) as signature)
  -- A routine that this transaction's snapshot cannot see was made while it waited.
  and not exists (
    select from pg_proc
    where oid = to_regprocedure('maintain()') and 'search_path=' || current_setting('search_path') <> all (proconfig)
  );

if to_regclass('outbox') is not null then
  -- The routines run with their owner's rights, so all that is added must be that role's too.
  owner := (select pg_get_userbyid(relowner) from pg_class where oid = to_regclass('outbox'));
  if not pg_has_role(owner, 'member') then
    raise insufficient_privilege using
      message = 'The schema is out of date. Run migrate() as its owner, ' || quote_ident(owner) || '.';
  end if;
  if owner <> current_user then perform set_config('role', owner, true); end if;
  lock table outbox in access exclusive mode;
end if;

${STEPS_NOT_TAKEN}
${routines}
exit;

exception when lock_not_available or deadlock_detected then
  if clock_timestamp() > gives_up_at then
    raise lock_not_available using message = concat(
      'The schema is unchanged, because for 30 s another transaction held a lock that the migration needs.',
      ' Look at these pids in pg_stat_activity: ' || (
        select string_agg(distinct pid::text, ', ') from pg_locks
        where granted and pid <> pg_backend_pid() and (
          relation in (to_regclass('outbox'), to_regclass('channels'), to_regclass('streams'))
            or (locktype, classid, objid) = ('advisory', 1214603620, 0)
        )
      )
    );
  end if;
  perform pg_sleep(0.6);
end; end loop;

-- PUBLIC may execute a routine that is new, or was restored with no privileges. That right stands first in the
-- list, and one that the app has granted does not. Routines with their caller's rights are of no use to it.
for routine in
  select oid from pg_proc
  where oid in (select to_regprocedure(signature) from unnest(signatures) as signature)
    and prosecdef and starts_with(coalesce(proacl[1]::text, '='), '=') and pg_has_role(proowner, 'usage')
loop
  execute 'revoke execute on function ' || routine || ' from public';
end loop;

if current_setting('role') <> callers_role then perform set_config('role', callers_role, true); end if;
perform set_config('lock_timeout', callers_lock_timeout, true);
perform set_config('search_path', callers_path, true);
end $migration$;
`;
}
