import { backendsSetup } from './backends.js'
import { COLLATIONS_SETUP, isForeignLocale } from './locales.js'
import { POSTGIS_SETUP } from './postgis.js'
import { literal } from './quote.js'
import { EFFECTIVE_SETTINGS } from './settings.js'
import { KEYS_SETUP } from './unenforced-keys.js'

export const DATABASE = 'lake'
/** The first OID of a user's object. Clients such as pgAdmin take a database with a lower one for PostgreSQL's own. */
export const DATABASE_OID = 16_384
/** Of `postgres`, which initdb makes. */
export const SETUP_DATABASE_OID = 5
export const ADMINISTRATOR = 'postgres'

export const INITDB_ARGUMENTS = [
  '--locale-provider=builtin',
  '--builtin-locale=C.UTF-8',
  // Every instance holds the log's files in memory.
  '--wal-segsize=1',
  '--set=wal_recycle=off',
]

/**
 * An instance tells its thread of these calls by a notice with this SQLSTATE, whose message is the arguments as JSON.
 */
export const SIGNALS = { setConfig: 'LW001', sleep: 'LW002', backend: 'LW003' } as const

/** The settings through which an instance learns of the session. The first holds the shown settings, as JSON. */
export const SHOWN_SETTINGS = 'lakewire.shown_settings'
export const BACKEND_PID = 'lakewire.backend_pid'

/**
 * Starts the name of each private function. They live in pg_toast, which clients do not list and ordinary roles may
 * not use. A function written in standard SQL can call them all the same, as its names are resolved when it is made.
 */
export const PRIVATE_PREFIX = 'lakewire_'
export const own = `pg_toast.${PRIVATE_PREFIX}`

const REPLACED = `current_setting set_config pg_show_all_settings pg_backend_pid version
  pg_client_encoding pg_sleep pg_sleep_for pg_sleep_until convert convert_from convert_to
  pg_relation_size pg_table_size pg_total_relation_size pg_cancel_backend pg_terminate_backend
  pg_stat_get_live_tuples pg_stat_get_dead_tuples`.split(/\s+/)

// PostgreSQL finds a built-in function's code by its OID, so it cannot be redefined: it has to give up its name.
const PRIVATE_FUNCTIONS = `
  update pg_proc set proname = '${PRIVATE_PREFIX}' || proname, pronamespace = 'pg_toast'::regnamespace
  where proname in (${REPLACED.map(literal)});

  create function ${own}report_setting(json) returns void language plpgsql as
    $$ begin raise info using errcode = '${SIGNALS.setConfig}', message = $1; end $$;

  create function ${own}refuse(code text, reason text) returns void language plpgsql as
    $$ begin raise using errcode = code, message = reason; end $$;

  create function ${own}deparse(tree text, relation oid) returns text language internal strict as 'pg_get_expr';
  revoke all on function ${own}deparse from public;

  create function ${own}shown() returns jsonb stable
    return nullif(${own}current_setting('${SHOWN_SETTINGS}', true), '')::jsonb;`

const CURRENT_SETTING = `
  create function pg_catalog.current_setting(text, boolean) returns text stable strict
    return coalesce(${own}shown() ->> lower($1), ${own}current_setting($1, $2));

  create function pg_catalog.current_setting(text) returns text stable strict
    return current_setting($1, false);`

// A setting that is only shown is tried and put back at once, for PostgreSQL's verdict and its spelling of the value.
const SET_CONFIG = String.raw`
  create function ${own}try_setting(name text, value text) returns text begin atomic
    select (array[${own}set_config(name, value, true), ${own}set_config(name, before, true)])[1]
    from ${own}current_setting(name) as before;
  end;

  create function ${own}normalise(name text, value text) returns text return case
    when name ~ '^[[:alpha:]_][\w$]*(\.[[:alpha:]_][\w$]*)+$' then coalesce(value, '')
    when name ~ '^transaction_(isolation|read_only|deferrable)$' then ${own}try_setting('default_' || name, value)
    when ${own}current_setting(name, true) is null and ${own}shown() ? name then coalesce(value, '')
    else ${own}try_setting(name, value)
  end;

  create function ${own}show(name text, value text) returns text begin atomic
    select ${own}set_config('${SHOWN_SETTINGS}', (${own}shown() || jsonb_build_object(name, value))::text, true);
    select value;
  end;

  create function pg_catalog.set_config(text, text, boolean) returns text begin atomic
    select ${own}refuse('42501', format('cannot set parameter "%s" from within a query', $1))
    where lower($1) in ('role', 'session_authorization');
    select ${own}refuse('0A000', format('parameter "%s" is not supported', $1))
    where lower($1) ~ '^(seed|(debug|trace)_\w+)$';
    select ${own}refuse('22023', format('invalid value for parameter "%s": "%s"', lower($1), $2))
    where ${isForeignLocale('lower($1)', '$2')};
    select ${own}report_setting(json_build_array($1, $2, $3 is true));
    select case
      when $1 is null or lower($1) in (${EFFECTIVE_SETTINGS.map(literal)}) then ${own}set_config($1, $2, true)
      else ${own}show(lower($1), ${own}normalise(lower($1), $2))
    end;
  end;`

const PG_SETTINGS = String.raw`
  create function ${own}in_unit(value text, unit text) returns text immutable return case
    when unit is null or value ~ '\d$' then value
    when unit in ('ms', 's', 'min')
      then trim_scale(extract(epoch from value::interval) / extract(epoch from ('1' || unit)::interval))::text
    else (pg_size_bytes(value) / pg_size_bytes(regexp_replace(unit, '^(?=\D)', '1')))::text
  end;

  create function pg_catalog.pg_show_all_settings() returns table (
    name text, setting text, unit text, category text, short_desc text, extra_desc text, context text, vartype text,
    source text, min_val text, max_val text, enumvals text[], boot_val text, reset_val text, sourcefile text,
    sourceline integer, pending_restart boolean
  ) stable begin atomic
    select coalesce(s.name, key), coalesce(${own}in_unit(value, s.unit), s.setting), s.unit,
      coalesce(s.category, 'Lakewire'), s.short_desc, s.extra_desc, coalesce(s.context, 'user'),
      coalesce(s.vartype, 'string'), case when key is null then s.source else 'session' end, s.min_val, s.max_val,
      s.enumvals, s.boot_val, s.reset_val, s.sourcefile, s.sourceline, s.pending_restart is true
    from ${own}pg_show_all_settings() as s full join jsonb_each_text(${own}shown()) on key = lower(s.name)
    where s.name is not null or key !~ '\.'
    order by lower(coalesce(s.name, key));
  end;

  create or replace view pg_catalog.pg_settings as select * from pg_show_all_settings() as a;`

const IDENTITY = String.raw`
  create function pg_catalog.pg_backend_pid() returns integer stable
    return ${own}current_setting('${BACKEND_PID}')::integer;

  create function pg_catalog.pg_client_encoding() returns name stable
    return current_setting('client_encoding');

  create function pg_catalog.version() returns text stable
    return regexp_replace(${own}version(), '\(PGlite.*', '(Lakewire) on wasm32, 32-bit');`

// PostgreSQL's own pg_sleep keeps a core busy under WebAssembly.
const SLEEP = `
  create function pg_catalog.pg_sleep(double precision) returns void language plpgsql strict as
    $$ begin raise info using errcode = '${SIGNALS.sleep}', message = to_json($1); end $$;

  create function pg_catalog.pg_sleep_until(timestamptz) returns void language plpgsql strict as
    $$ begin perform pg_sleep(extract(epoch from $1) - extract(epoch from clock_timestamp())); end $$;

  create function pg_catalog.pg_sleep_for(interval) returns void language plpgsql strict as
    $$ begin perform pg_sleep_until(clock_timestamp() + $1); end $$;`

// PGlite crashes in the modules that convert between encodings. An unknown name is left for PostgreSQL to refuse.
const CONVERSIONS = `
  create function ${own}convertible(name) returns name language plpgsql stable strict as $$ begin
    if pg_encoding_to_char(pg_char_to_encoding($1)) in ('UTF8', 'SQL_ASCII', '') then return $1; end if;
    raise using errcode = '0A000', message = format('conversion to or from encoding "%s" is not supported', $1);
  end $$;

  create function pg_catalog.convert_to(text, name) returns bytea stable strict
    return ${own}convert_to($1, ${own}convertible($2));

  create function pg_catalog.convert_from(bytea, name) returns text stable strict
    return ${own}convert_from($1, ${own}convertible($2));

  create function pg_catalog.convert(bytea, name, name) returns bytea stable strict
    return ${own}convert($1, ${own}convertible($2), ${own}convertible($3));`

// A shadow table's size and its counts of rows are noted in pg_seclabel under no class, where no client looks.
const SIZES = `
  create function ${own}figure(oid, text) returns bigint stable
    return (select label::bigint from pg_seclabel where objoid = $1 and classoid = 0 and provider = $2);

  create function ${own}size(oid) returns bigint stable
    return ${own}figure($1, 'size');

  create function pg_catalog.pg_relation_size(regclass, text) returns bigint strict
    return coalesce(case $2 when 'main' then ${own}size($1) end, ${own}pg_relation_size($1, $2));

  create function pg_catalog.pg_relation_size(regclass) returns bigint strict
    return pg_relation_size($1, 'main');

  create function pg_catalog.pg_table_size(regclass) returns bigint strict
    return coalesce(${own}size($1), ${own}pg_table_size($1));

  create function pg_catalog.pg_total_relation_size(regclass) returns bigint strict
    return coalesce(${own}size($1), ${own}pg_total_relation_size($1));`

// The view still calls the functions that have given up their names, so it is defined again.
const ROW_COUNTS = `
  create function pg_catalog.pg_stat_get_live_tuples(oid) returns bigint stable strict
    return coalesce(${own}figure($1, 'live'), 0);

  create function pg_catalog.pg_stat_get_dead_tuples(oid) returns bigint stable strict
    return coalesce(${own}figure($1, 'deleted'), 0);

  do $$ begin
    execute 'create or replace view pg_catalog.pg_stat_all_tables as '
      || replace(pg_get_viewdef('pg_stat_all_tables'), '${own}', 'pg_catalog.');
  end $$;`

// Clients made for PostgreSQL 15 and 16 read these as columns, which have since been renamed.
const OLD_COLUMNS = `
  create function pg_catalog.daticulocale(pg_database) returns text stable
    return case when $1.datlocprovider = 'i' then $1.datlocale end;

  create function pg_catalog.colliculocale(pg_collation) returns text stable
    return case when $1.collprovider = 'i' then $1.colllocale end;`

// The new database is a copy of the one that has been set up, which DROP DATABASE will not remove while it is in use.
const CREATE_DATABASE = [
  `create database ${DATABASE} template postgres oid ${DATABASE_OID} strategy file_copy`,
  `delete from pg_shdescription where objoid = ${SETUP_DATABASE_OID};
  delete from pg_shdepend where dbid = ${SETUP_DATABASE_OID};
  delete from pg_database where oid = ${SETUP_DATABASE_OID}`,
]

/** What turns a new database into one that is ready for shadow tables. */
export const setupOf = (geospatial: boolean): string[] => [
  PRIVATE_FUNCTIONS,
  CURRENT_SETTING,
  SET_CONFIG,
  PG_SETTINGS,
  IDENTITY,
  SLEEP,
  backendsSetup(own, SIGNALS.backend),
  CONVERSIONS,
  SIZES,
  ROW_COUNTS,
  OLD_COLUMNS,
  COLLATIONS_SETUP,
  KEYS_SETUP,
  ...(geospatial ? [POSTGIS_SETUP] : []),
  ...CREATE_DATABASE,
]
