// Statements on the sample tables, with the answers that PostgreSQL 15 gave on the same rows.
import fs from 'node:fs'
import t from 'tap'
import { startTestGateway } from '../../support/gateway.js'

const cases = JSON.parse(fs.readFileSync(new URL('../../../fixtures/sample-answers.json', import.meta.url)))
const client = await (await startTestGateway(t)).connect({ options: '-c query_cache=off' })
const asText = { getTypeParser: () => (text) => text }

/** Hides the last digits of floats, in the cases that allow them to differ. */
function comparable(rows, { approx }) {
  const cell = (text) =>
    approx && /^-?\d/.test(text) && !Number.isNaN(Number(text)) ? Number(text).toPrecision(10) : text
  return rows.map((row) => row.map(cell))
}

for (const recorded of cases) {
  await t.test(recorded.sql, async (t) => {
    await client.query('select set_config($1, $2, false)', ['timezone', recorded.zone ?? 'UTC'])
    const answer = client.query({ text: recorded.sql, values: recorded.params, rowMode: 'array', types: asText })
    if (recorded.error) return t.rejects(answer, { code: recorded.error })
    const { fields, rows } = await answer
    t.same(
      fields.map(({ name, dataTypeID, dataTypeModifier }) => [name, dataTypeID, dataTypeModifier]),
      recorded.columns,
    )
    t.strictSame(comparable(rows, recorded), comparable(recorded.rows, recorded))
  })
}
