// Numerics in the engine must give PostgreSQL's text, with no fallback.
// Each expression gets a third of the uses. LAKEWIRE_EVERY_USE=1 gives it all of them.
import t from 'tap'
import { EXPRESSIONS, STATEMENTS, setUpNumerics, usesOf } from './numeric-cases.js'
import { startSameRows } from './same-rows.js'

const EVERY_USE = process.env.LAKEWIRE_EVERY_USE === '1'

const { fromGateway, fromPostgres } = await startSameRows(t)

await t.test('both get the same rows', async (t) => {
  for (const sql of setUpNumerics()) {
    t.strictSame([await fromGateway(sql, 0), await fromPostgres(sql)], [{ rows: [] }, { rows: [] }])
  }
})

const withoutZeros = (row) => row.map((text) => (text?.includes('.') ? text.replace(/\.?0*$/, '') : text))

async function compare(t, { sql, hasTies }) {
  const [answer, expected] = await Promise.all([fromGateway(sql, 0), fromPostgres(sql)])
  const comparable = ({ rows }) => (hasTies ? rows?.map(withoutZeros) : rows)
  t.ok(expected.rows?.length > 0, 'PostgreSQL has an answer', { sql, message: expected.message })
  t.strictSame(comparable(answer), comparable(expected), sql, { message: answer.message })
}

for (const [n, expression] of EXPRESSIONS.entries()) {
  await t.test(expression, async (t) => {
    const uses = usesOf(expression).filter((_, i) => EVERY_USE || (i + n) % 3 === 0)
    for (const use of uses) await compare(t, use)
  })
}

await t.test('whole statements', async (t) => {
  for (const sql of STATEMENTS) await compare(t, { sql })
})
