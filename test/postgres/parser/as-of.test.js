import { loadModule } from 'libpg-query'
import t from 'tap'
import { seededRandom } from '../../../demo/shop.js'
import { findAsOf, withoutAsOf } from '../../../dist/postgres/parser/own/as-of.js'

await loadModule()
const random = seededRandom(5)
const pick = (items) => items[Math.floor(random() * items.length)]

const OPERANDS = [
  '12',
  '-1.5e3',
  '$1',
  `'é''😀'`,
  '$$ for version as of $$',
  'now()',
  'current_timestamp',
  `pg_catalog.f(1, ')')`,
  `interval '1 2' day to hour`,
  `timestamp(3) with time zone '2024-01-01'`,
  '(select 1 from t for version as of 2)',
  'case when a then case b when 1 then 2 end end',
]

function expression() {
  const operand = pick(OPERANDS) + pick(['', '', '::date', '::timestamp without time zone'])
  return random() < 0.6 ? operand : operand + pick([' - ', '||', ' at time zone ', ' /* é */ + ']) + expression()
}

t.test('a clause ends where its expression does, and blanking it moves nothing', (t) => {
  const faults = []
  for (let round = 0; round < 2000; round++) {
    const wanted = expression()
    const keywords = pick(['for version as of', 'FOR SYSTEM_TIME\nAS\tOF', 'for timestamp/**/as -- c\n of'])
    const rest = pick(['', ' o', ' as o', ' "o"', ', u', ' where true', ')', ' join u on true'])
    const sql = `select 'é' from (t ${keywords} ${wanted}${rest}`
    const found = findAsOf(sql).map(({ expression: { start, end } }) => sql.slice(start, end))
    const blanked = withoutAsOf(sql)
    const sizes = (text) => [text.length, [...text].length, Buffer.byteLength(text)].join()
    if (found.join() !== wanted || sizes(blanked) !== sizes(sql) || !blanked.endsWith(rest)) faults.push(sql)
  }
  t.same(faults.slice(0, 5), [])
  t.end()
})
