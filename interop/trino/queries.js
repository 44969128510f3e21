import assert from 'node:assert/strict'
import { isDeepStrictEqual } from 'node:util'
import { Choices } from '../../test/executor/query/fuzz/choices.js'
import { generateQuery } from '../../test/executor/query/fuzz/generator.js'
import { SCHEMA, setUpSql, statementsIn } from '../../test/executor/query/same-rows.js'
import { dice } from '../../test/lake/table/harness.js'
import { openSession } from './session.js'

const GENERATED = 60

const asBag = ({ rows, ...error }) => rows?.map((row) => JSON.stringify(row)).sort() ?? error

/** A query must fail with the SQLSTATE in its `error`, or else succeed. Returns the notices that the queries brought. */
async function compare(address, queries, formOf = (outcome) => outcome) {
  const [local, trino] = [await openSession(address, 'local'), await openSession(address, 'trino')]
  const faults = []
  for (const { sql, error } of queries) {
    const locally = await local.outcome(sql)
    if (locally.code !== error) faults.push(`${sql}\n  locally gives ${locally.code ?? 'rows'}, not ${error ?? 'rows'}`)
    const [expected, actual] = [formOf(locally), formOf(await trino.outcome(sql))]
    const shown = (outcome) => JSON.stringify(outcome).slice(0, 500)
    if (!isDeepStrictEqual(actual, expected)) faults.push(`${sql}\n  gives ${shown(actual)}\n  not ${shown(expected)}`)
  }
  assert.ok(faults.length === 0, faults.join('\n'))
  return trino.notices
}

/** Only the local engine has PostgreSQL's digits of a quotient, so it does all that follows the comparison. */
const COMPARE_WITH_A_MEAN = [17, 22]

export async function compareTpch(address, { queries }) {
  const trino = await openSession(address, 'trino')
  for (const { number, sql } of queries) {
    const [, inTrino, locally] = (await trino.explain(sql)).split(/^Fragment .*/m)
    assert.match(inTrino, /Scan/, `Q${number} scans in Trino`)
    if (COMPARE_WITH_A_MEAN.includes(number)) continue
    assert.doesNotMatch(locally, /Scan|Join|Aggregate/, `Q${number} leaves only its last steps to the local engine`)
  }
  assert.deepEqual(await compare(address, queries), [])
}

export async function createSmallTables(address) {
  const { client } = await openSession(address, 'local')
  await client.query(setUpSql().join(';'))
}

export async function compareWritten(address) {
  const files = ['shapes.sql', '../../test/executor/query/queries/engine.sql'].map(
    (file) => new URL(file, import.meta.url),
  )
  const notices = await compare(address, files.flatMap(statementsIn))
  assert.ok(notices.some((notice) => /"nation" is not .* an Iceberg table/.test(notice)))
}

export async function compareGenerated(address) {
  const queries = Array.from({ length: GENERATED }, (_, seed) =>
    generateQuery(new Choices({ random: dice(seed + 1) }), SCHEMA, false),
  )
  const notices = await compare(address, queries, asBag)
  assert.ok(notices.filter((notice) => notice.includes('runs locally')).length < GENERATED / 4, notices.join('\n'))
}
