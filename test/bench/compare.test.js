// The benchmarks' verdicts are only as good as their judge.
import t from 'tap'
import { findDifference } from '../../bench/support/compare.js'
import { exposeSortKeys } from '../../bench/support/sort-keys.js'

const [TEXT, NUMERIC] = [25, 1700]
const COLUMNS = [
  { name: 'name', type: TEXT },
  { name: 'total', type: NUMERIC },
]
const FIELDS = COLUMNS.map(({ name, type }) => ({ name, dataTypeID: type }))

const rowsOf = (text) => text.split(' ').map((row) => row.split(':').map((value) => value || null))

/** Rows are written "name:total name:total", and are sorted by total. */
function judge(actual, expected, { limit, fields = FIELDS } = {}) {
  const answer = { columns: COLUMNS, types: [TEXT, NUMERIC], keys: [1], rows: rowsOf(expected), limit }
  return findDifference({ fields, rows: rowsOf(actual) }, answer)
}

t.test('what may differ', async (t) => {
  t.notOk(judge('b:1 a:1 c:2', 'a:1 b:1 c:2'), 'the order of ties')
  t.notOk(judge('a:1 c:2', 'a:1 b:2 c:2', { limit: 2 }), 'which tie a limit keeps')
})

t.test('what may not', async (t) => {
  t.match(judge('b:2 a:1', 'a:1 b:2'), /^row 1/, 'the order of other rows')
  t.match(judge('a:1 a:1', 'a:1 b:1'), /^row 2/, 'one tie in place of another')
  t.match(judge('a:1', 'a:1 b:2'), /^1 rows, not 2/, 'the number of rows')
  t.match(judge('a:10', 'a:100'), /^row 1/, 'zeros before the point')
  t.match(judge('a:10.50', 'a:10.5000'), /^row 1/, 'trailing zeros')
  t.match(judge('a:0.333333333333333', 'a:0.33333333333333333333'), /^row 1/, 'the last digits of a quotient')
  t.match(judge('a:', 'a:0'), /^row 1/, 'null and zero')
  t.match(judge('a:56586554400000.73', 'a:56586554400000.74'), /^row 1/, 'a cent in a large sum')
  t.match(judge('a:1', 'a:1', { fields: FIELDS.toReversed() }), /^columns/, 'the columns')
})

t.test('a query is rewritten to show its sort keys and ties', async (t) => {
  const query = 'select a, rank() over (order by c) r from t order by r desc, f(b, c), 1 limit 5;'
  const { sql, keys, limit } = exposeSortKeys(query, ['a', 'r'])
  t.same({ keys, limit }, { keys: [1, 2, 0], limit: 5 })
  t.match(sql, /r , \(f\(b, c\)\) as sort_key from t order by .* fetch first 5 rows with ties$/)
})
