// Compares the gateway with PostgreSQL on generated queries, text for text, with the caches on and off.
import { isDeepStrictEqual } from 'node:util'
import { dice } from '../../../lake/table/harness.js'
import { Choices, shrink } from './choices.js'
import { generateQuery } from './generator.js'
import { SCHEMA, setUpStatements } from './tables.js'

const SETTINGS = "set timezone = 'America/New_York'"
const CACHES = {
  off: 'set query_cache = off; set data_cache = off; set file_skipping = off',
  on: 'set query_cache = on; set data_cache = on; set file_skipping = on',
}
/** PostgreSQL may fail on a value, or be unable to plan a FULL JOIN. Any other error is the generator's mistake. */
const MAY_FAIL = /^(22|0A000)/

const asText = (text) => text

async function outcomeOf(answer, isOrdered) {
  try {
    const { fields, rows } = await answer
    const lines = rows.map((row) => JSON.stringify(row))
    return { types: fields.map(({ dataTypeID }) => dataTypeID), rows: isOrdered ? lines : lines.sort() }
  } catch ({ code, message }) {
    return { code, message }
  }
}

function differenceOf(found, expected) {
  // Which rows reach a failing expression depends on the plan, so the gateway may answer or fail in another way.
  if (expected.code) return /^(22|0A000|undefined)/.test(found.code) ? undefined : `${found.code} ${found.message}`
  if (found.code) return `${found.code} ${found.message}`
  if (!isDeepStrictEqual(found.types, expected.types)) return `the types ${found.types}, not ${expected.types}`
  if (isDeepStrictEqual(found.rows, expected.rows)) return undefined
  const at = [...found.rows, undefined].findIndex((row, i) => row !== expected.rows[i])
  return `${found.rows[at]} as row ${at + 1} of ${found.rows.length}, not ${expected.rows[at]} of ${expected.rows.length}`
}

/** Takes an empty gateway and an empty PGlite, and gives them the same tables. */
export async function startFuzzer(gateway, postgres) {
  const parsers = Object.fromEntries(Object.keys(postgres.parsers).map((oid) => [oid, asText]))
  const clients = {}
  for (const [caches, sql] of Object.entries(CACHES)) {
    clients[caches] = await gateway.connect({ types: { getTypeParser: () => asText } })
    await clients[caches].query(`${SETTINGS}; set statement_timeout = '60s'; ${sql}`)
  }
  await postgres.exec(SETTINGS)
  for (const sql of setUpStatements()) await Promise.all([clients.off.query(sql), postgres.exec(sql)])

  async function compare({ sql, isOrdered }, modes) {
    const expected = await outcomeOf(postgres.query(sql, [], { rowMode: 'array', parsers }), isOrdered)
    if (expected.code && !MAY_FAIL.test(expected.code)) {
      return { expected, modes: [], fault: `PostgreSQL refuses it: ${expected.code} ${expected.message}` }
    }
    for (const caches of modes) {
      const found = await outcomeOf(clients[caches].query({ text: sql, rowMode: 'array' }), isOrdered)
      const difference = differenceOf(found, expected)
      if (difference) return { expected, found, modes: [caches], fault: `with the caches ${caches}: ${difference}` }
    }
    return { expected }
  }

  /** Gives what PostgreSQL `answered` (rows, nothing or an error), and for a `fault` the shortest `sql` that has it. */
  return async function check(seed) {
    const generate = (choices) => generateQuery(choices, SCHEMA, seed % 8 === 0)
    const choices = new Choices({ random: dice(seed) })
    const first = await compare(generate(choices), Object.keys(CACHES))
    const answered = first.expected.code ? 'error' : first.expected.rows.length > 0 ? 'rows' : 'nothing'
    if (!first.fault) return { answered }
    let { fault } = first
    const { sql } = await shrink(choices.tree, generate, async (query) => {
      const again = await compare(query, first.modes)
      const isSameKind = again.fault !== undefined && again.found?.code === first.found?.code
      if (isSameKind) fault = again.fault
      return isSameKind
    })
    return { answered, fault, sql }
  }
}
