// `open(address)` installs a client, and returns a function that runs one command of steps.js and gives its output.
import fs from 'node:fs'
import path from 'node:path'
import { fileURLToPath } from 'node:url'
import { cached, requireCommands, systemPackages } from '../../scripts/harness/install.js'
import { run } from '../../scripts/harness/processes.js'
import { runPython } from '../support/python.js'
import { startPgBouncer } from './pgbouncer.js'
import { importThroughFdw } from './postgres-fdw.js'
import { openPsql } from './psql.js'
import { stepOptions } from './steps.js'

const JDBC_DRIVER = 'org.postgresql:postgresql:42.7.15'
const ODBC_DRIVERS = '/etc/odbcinst.ini'

const here = (file) => fileURLToPath(new URL(file, import.meta.url))

function program(address, file, ...args) {
  return (...command) => run(file, [...args, ...command], stepOptions(address))
}

function python(script) {
  return (address) =>
    (...command) =>
      runPython(`clients/python/${script}`, command, stepOptions(address))
}

const node = (script) => (address) => program(address, process.execPath, here(`node/${script}`))

/** What `java` takes to run the JDBC client. */
export async function jdbcArguments() {
  const source = here('jdbc/JdbcClient.java')
  const folder = await cached('interop/jdbc', [source, here('clients.js')], async (target) => {
    await requireCommands('mvn', 'javac')
    await run('mvn', ['--quiet', 'dependency:copy', `-Dartifact=${JDBC_DRIVER}`, `-DoutputDirectory=${target}`])
    await run('javac', ['-encoding', 'UTF-8', '-d', target, source])
  })
  return ['-cp', `${folder}${path.delimiter}${folder}/*`, 'JdbcClient']
}

const openJdbc = async (address) => program(address, 'java', ...(await jdbcArguments()))

async function openPgx(address) {
  const folder = await cached('interop/pgx', [here('pgx/main.go'), here('pgx/go.mod')], async (target) => {
    await requireCommands('go')
    await run('go', ['build', '-o', path.join(target, 'client')], { cwd: here('pgx') })
  })
  return program(address, path.join(folder, 'client'))
}

async function openOdbc(address) {
  const isRegistered = () => fs.existsSync(ODBC_DRIVERS) && fs.readFileSync(ODBC_DRIVERS).includes('PostgreSQL Unicode')
  await systemPackages(['unixodbc', 'odbc-postgresql'], isRegistered)
  return python('odbc_client.py')(address)
}

/** Runs `open` against a server that stands in front of the address, and reports that server's version. */
function behind(startFront, open) {
  return async (address) => {
    const front = await startFront(address)
    const perform = await open(front.address)
    return (...command) => (command[0] === 'version' ? front.version : perform(...command))
  }
}

export const CLIENTS = {
  psql: { open: openPsql, browsesCatalog: true },
  jdbc: { open: openJdbc, browsesCatalog: true },
  odbc: { open: openOdbc, browsesCatalog: true },
  psycopg: { open: python('psycopg_client.py') },
  asyncpg: { open: python('asyncpg_client.py') },
  sqlalchemy: { open: python('sqlalchemy_client.py'), browsesCatalog: true },
  adbc: { open: python('adbc_client.py'), browsesCatalog: true },
  pgx: { open: openPgx },
  'node-postgres': { open: node('node-postgres.js') },
  'postgres.js': { open: node('postgres-js.js') },
  // IMPORT FOREIGN SCHEMA brings neither comments nor composite types.
  postgres_fdw: { open: behind(importThroughFdw, openPsql), without: ['comments and row estimates', 'nested types'] },
  pgbouncer: { open: behind(startPgBouncer, node('node-postgres.js')) },
}
