// The views that describe sessions and the functions that signal a backend, over the gateway's sessions.
import type { SessionView } from '../../common/types/index.js'

/** The setting through which an instance learns of the sessions, as JSON. */
export const VIEW_ROWS = 'lakewire.backends'

const FUNCTIONS: readonly (readonly [SessionView, readonly string[]])[] = [
  ['pg_stat_activity', ['pg_stat_get_backends', 'pg_cancel_backend', 'pg_terminate_backend']],
  ['pg_cursors', ['pg_get_cursors']],
  ['pg_prepared_statements', ['pg_get_prepared_statements']],
]

/** A query is told only the rows of the views whose functions it calls. */
export function sessionViewsBehind(called: readonly string[]): SessionView[] {
  return FUNCTIONS.filter(([, names]) => names.some((name) => called.includes(name))).map(([view]) => view)
}

const rowsFunction = (own: string, [view, [name]]: (typeof FUNCTIONS)[number]): string => `
  create function pg_catalog.${name}() returns json stable
    return nullif(${own}current_setting('${VIEW_ROWS}', true), '')::json -> '${view}';`

/**
 * `own` starts the names of private functions, and a notice with the SQLSTATE `signal` reaches the instance's thread.
 */
export const backendsSetup = (own: string, signal: string): string => `
  ${FUNCTIONS.map((entry) => rowsFunction(own, entry)).join('')}

  create or replace view pg_catalog.pg_cursors as
    select * from json_to_recordset(pg_get_cursors()) as c(
      name text, statement text, is_holdable boolean, is_binary boolean, is_scrollable boolean, creation_time timestamptz);

  create or replace view pg_catalog.pg_prepared_statements as
    select * from json_to_recordset(pg_get_prepared_statements()) as p(
      name text, statement text, prepare_time timestamptz, parameter_types regtype[], result_types regtype[],
      from_sql boolean, generic_plans bigint, custom_plans bigint);

  create or replace view pg_catalog.pg_stat_activity as
    select d.oid as datid, d.datname, pid, null::integer as leader_pid, u.oid as usesysid, usename, application_name,
      client_addr, null::text as client_hostname, client_port, backend_start, xact_start, query_start, state_change,
      wait_event_type, wait_event, state, null::xid as backend_xid, null::xid as backend_xmin,
      null::bigint as query_id, query, backend_type
    from json_to_recordset(pg_stat_get_backends()) as backend(
        pid integer, usename name, application_name text, client_addr inet, client_port integer,
        backend_start timestamptz, xact_start timestamptz, query_start timestamptz, state_change timestamptz,
        wait_event_type text, wait_event text, state text, query text, backend_type text)
      left join pg_authid u on u.rolname = usename
      left join pg_database d on d.datname = current_database();

  create function ${own}signal_backend(target integer, action text) returns boolean language plpgsql
  set search_path = pg_catalog, pg_temp as $$
    declare
      owner name := (select usename from pg_stat_activity where pid = target);
      refusal text := format('permission denied to %s', case action when 'cancel' then 'cancel query' else 'terminate process' end);
    begin
      if owner is null then
        raise warning 'PID % is not a PostgreSQL backend process', target;
        return false;
      end if;
      if (select rolsuper from pg_roles where rolname = current_user) then null;
      elsif (select rolsuper from pg_roles where rolname = owner) then
        raise using errcode = '42501', message = refusal, detail = 'Only superusers may signal a superuser''s session.';
      elsif not (pg_has_role(owner, 'usage') or pg_has_role('pg_signal_backend', 'usage')) then
        raise using errcode = '42501', message = refusal,
          detail = 'It takes the privileges of the session''s role, or of the "pg_signal_backend" role.';
      end if;
      raise info using errcode = '${signal}', message = json_build_array(target, action);
      return true;
    end $$;

  create function pg_catalog.pg_cancel_backend(integer) returns boolean strict
    return ${own}signal_backend($1, 'cancel');

  create function pg_catalog.pg_terminate_backend(pid integer, timeout bigint default 0) returns boolean strict
    return ${own}signal_backend($1, 'terminate');`
