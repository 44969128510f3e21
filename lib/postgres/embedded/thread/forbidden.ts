import { SqlError } from '../../../common/errors/index.js'
import { PRIVATE_PREFIX } from '../setup.js'

const anyOf = (patterns: string): RegExp => new RegExp(`^(${patterns.trim().split(/\s+/).join('|')})$`)

const DENIED = anyOf(`
  ${PRIVATE_PREFIX}.* lo_.* loread lowrite pg_read_.*file pg_stat_file pg_ls_.* pg_current_logfile
  pg_hba_file_rules pg_ident_file_mappings pg_show_all_file_settings`)

const UNSUPPORTED = [
  {
    names: anyOf('(query|table|cursor|schema|database)_to_xml(_and_xmlschema)? (query|cursor)_to_xmlschema ts_stat'),
    detail: 'A query that is run from within a function cannot read the tables of the lake.',
  },
  {
    // Connection pools call pg_advisory_unlock_all to reset a session, and with no locks to hold it is harmless.
    names: anyOf(`
      setseed pg_(try_)?advisory_(?!unlock_all).* pg_notify pg_export_snapshot pg_reload_conf
      pg_rotate_logfile pg_log_.* pg_stat_reset.* pg_(restore|clear)_.*_stats pg_import_system_collations
      pg_(create|copy|drop|sync)_.* pg_replication_(origin|slot)_.* pg_logical_.* pg_backup_.* pg_switch_wal
      pg_promote pg_wal_replay_.* pg_nextoid pg_stop_making_pinned_objects binary_upgrade_.*`),
    detail: 'It acts on a PostgreSQL server process, and a session of Lakewire has none of its own.',
  },
]

/** The form of `ts_rewrite` that takes the text of a query. */
const TS_REWRITE_QUERY_OID = 3685

/** Refuses, even to the administrator, the functions that would answer wrongly or outlast a rollback. */
export function refuseForbidden(names: readonly string[], oids: readonly number[]): void {
  for (const name of names) {
    if (DENIED.test(name)) throw new SqlError('insufficient_privilege', `permission denied for function ${name}`)
    const found = UNSUPPORTED.find(({ names }) => names.test(name))
    if (found)
      throw new SqlError('feature_not_supported', `function ${name} is not supported`, { detail: found.detail })
  }
  if (oids.includes(TS_REWRITE_QUERY_OID)) {
    throw new SqlError('feature_not_supported', 'function ts_rewrite is not supported with the text of a query')
  }
}
