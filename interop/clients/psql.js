import { postgresProgram } from '../../scripts/harness/postgres.js'
import { capture } from '../../scripts/harness/processes.js'
import { stepOptions } from './steps.js'

const RUNS = [1, 2, 3, 4, 5, 6, 7]

/** The script for each command, as a list of statements. */
const SCRIPTS = {
  version: () => ['\\echo :VERSION_NAME'],
  schemas: () => ['\\dn', '\\du postgres'],
  tables: () => ['\\dtv sales.*', '\\d sales.large_orders', '\\d sales.parcels', '\\d sales.carriers'],
  columns: () => ['\\d+ sales.orders'],
  query: (sql) => [sql],
  parameters: (sql) => [
    '\\pset tuples_only',
    `prepare lookup as ${sql}`,
    ...RUNS.map((run) => `execute lookup(${run * 1000}, 'Zürich', '2024-03-01', 500.25)`),
  ],
  page: (sql) => ['\\set FETCH_COUNT 1000', sql],
  recover: (sql, next) => [sql, next],
  cancel: (sql) => ['\\! (sleep 1; kill -INT $PPID) &', sql],
}

export async function openPsql(address) {
  const psql = await postgresProgram('psql')

  async function perform(verb, ...sql) {
    const script = SCRIPTS[verb](...sql).map((statement) => `--command=${statement}`)
    const flags = ['--no-psqlrc', '--quiet', '--no-align', '--set=VERBOSITY=sqlstate']
    const { stdout, stderr } = await capture(psql, [...flags, ...script], stepOptions(address))
    return stderr + stdout
  }

  // Away from a terminal, an interrupt ends psql's script, so the next query needs a new psql.
  return async (verb, sql, next) =>
    verb === 'cancel' ? (await perform(verb, sql)) + (await perform('query', next)) : perform(verb, sql, next)
}
