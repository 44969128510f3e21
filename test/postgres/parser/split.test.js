import { parse } from 'libpg-query'
import t from 'tap'
import { readStatements } from '../../../dist/postgres/parser/read.js'
import { between, many, pick } from '../../engine/encoding/samples.js'

const PIECES = [';', "'", "''", '"', '\\', '$$', '$a$', '--', '/*', '*/', '\n', ' ', '(', ')', 'é', 'e', "'\n'"]
const noise = () => many(between(0, 4), () => pick(PIECES)).join('')

const ITEMS = [
  () => `'${noise()}'`,
  () => `E'${noise()}'`,
  () => `$$${noise()}$$`,
  () => `$a$${noise()}$a$`,
  () => `1 as "x${noise()}"`,
  () => `a$$ /*${noise()}*/`,
  () => `(1 --${noise()}\n)`,
  () => `date'${noise()}'`,
]

/** Where each statement's last semicolon or the text's end is, in characters, or undefined for a syntax error. */
async function endsByPostgres(sql) {
  const { stmts } = await parse(sql).catch(() => ({}))
  const characters = (bytes) => Buffer.from(sql).toString('utf8', 0, bytes).length
  return stmts?.map(({ stmt_location: start = 0, stmt_len: length }) =>
    length ? characters(start + length) : sql.length,
  )
}

await t.test("statements end where PostgreSQL's parser ends them", async (t) => {
  const { signal } = new AbortController()
  const disagreements = []
  let valid = 0
  for (const sql of many(4000, () => many(between(2, 3), () => `select ${pick(ITEMS)()}`).join(pick([';', '; ;\n'])))) {
    const expected = await endsByPostgres(sql)
    const statements = await readStatements(sql, signal).catch((error) => {
      if (error.code !== '42601') throw error
    })
    const ends = statements?.map(({ offset, text }) => offset + text.length)
    if (`${ends}` !== `${expected}`) disagreements.push(sql)
    if (expected) valid++
  }
  t.same(disagreements, [])
  t.ok(valid > 1000 && valid < 3900, 'the texts are a mix of valid and invalid ones')
})

t.test('a word in a nested comment does not make a statement a query', async (t) => {
  const [{ kind }] = await readStatements('/* a /*/ select */ */ drop table t', new AbortController().signal)
  t.equal(kind, 'DropStmt')
})
