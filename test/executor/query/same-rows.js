// A gateway and a PostgreSQL that hold the same small tables, full of nulls and duplicates.
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { DuckDBInstance } from '@duckdb/node-api'
import { dice } from '../../lake/table/harness.js'
import { startTestGateway } from '../../support/gateway.js'
import { freshPostgres } from '../../support/postgres.js'
import { statementsOf } from '../../support/script.js'

const TABLES = { a: 24, b: 15, c: 6, nothing: 0 }
/** The tables as the generator of queries takes them. */
export const SCHEMA = {
  tables: ['a', 'b', 'c', ...Object.keys(TABLES)],
  columns: { id: 'int', k: 'int', n: 'numeric', s: 'text', d: 'date', f: 'bool' },
}
const DEFINITION = '(id integer, k integer, n decimal(8,2), s text, d date, f boolean)'

export function setUpSql() {
  const random = dice(7)
  const orNull = (sql) => (random.below(5) === 0 ? 'null' : sql)
  const row = (id) => [
    id,
    orNull(random.below(7) - 1),
    orNull((random.below(41) - 10) / 4),
    orNull(`'${random.pick(['', 'a', 'ab', 'B', 'b c', 'ü'])}'`),
    orNull(`date '2024-0${1 + random.below(3)}-${10 + random.below(3)}'`),
    orNull(random.below(2) === 0),
  ]
  return Object.entries(TABLES).flatMap(([name, count]) => [
    `create table ${name} ${DEFINITION}`,
    ...Array.from({ length: count }, (_, i) => `insert into ${name} values (${row(i + 1).join(', ')})`),
  ])
}

async function writeWarehouse(statements) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-test-'))
  const engine = await DuckDBInstance.create()
  const connection = await engine.connect()
  await connection.run(statements.join(';'))
  for (const name of Object.keys(TABLES)) await connection.run(`copy ${name} to '${folder}/${name}.parquet'`)
  connection.closeSync()
  engine.closeSync()
  return folder
}

const outcome = (answer) => answer.then(({ rows }) => ({ rows })).catch(({ code, message }) => ({ code, message }))

/** Each of the two functions gives a statement's rows as text, or its error. */
export async function startSameRows(t) {
  const statements = setUpSql()
  const warehouse = await writeWarehouse(statements)
  t.teardown(() => fs.rmSync(warehouse, { recursive: true }))
  const [gateway, postgres] = await Promise.all([startTestGateway(t, { warehouse }), freshPostgres()])
  t.teardown(() => postgres.close())
  await postgres.exec(`set timezone = 'UTC'; ${statements.join(';')}`)
  const client = await gateway.connect({ options: '-c query_cache=off' })
  const asText = (text) => text
  const parsers = Object.fromEntries(Object.keys(postgres.parsers).map((oid) => [oid, asText]))
  return {
    fromPostgres: (sql) => outcome(postgres.query(sql, [], { rowMode: 'array', parsers })),
    async fromGateway(text, maxFallbackRows) {
      await client.query(`set max_fallback_rows = ${maxFallbackRows}`)
      return outcome(client.query({ text, rowMode: 'array', types: { getTypeParser: () => asText } }))
    },
  }
}

export const statementsIn = (file) => statementsOf(fs.readFileSync(file, 'utf8'))
