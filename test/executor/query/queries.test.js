// The queries in queries/ must give PostgreSQL's answers, by the route that each file names.
import t from 'tap'
import { startSameRows, statementsIn } from './same-rows.js'

const ANY_NUMBER = 1_000_000

const { fromGateway, fromPostgres } = await startSameRows(t)

const withoutMessage = ({ rows, code }) => rows ?? code
const statementsOf = (name) => statementsIn(new URL(`queries/${name}.sql`, import.meta.url))

/** PostgreSQL's answer, which must be an error just where the file says so. */
async function expectedOf(t, { sql, error }) {
  const answer = await fromPostgres(sql)
  if (answer.code !== error) t.fail(`PostgreSQL gives ${answer.code ?? 'rows'}, not ${error ?? 'rows'}: ${sql}`, answer)
  return answer
}

async function compare(t, statement, maxFallbackRows) {
  const answer = await fromGateway(statement.sql, maxFallbackRows)
  const expected = await expectedOf(t, statement)
  t.strictSame(withoutMessage(answer), withoutMessage(expected), statement.sql, { message: answer.message })
}

t.test('the engine runs these alone', async (t) => {
  for (const statement of statementsOf('engine')) await compare(t, statement, 0)
})

t.test('these need PostgreSQL, and max_fallback_rows stops them', async (t) => {
  for (const statement of statementsOf('fallback')) {
    await compare(t, statement, ANY_NUMBER)
    t.match(await fromGateway(statement.sql, 0), { code: '54000', message: /could not push down ./ }, statement.sql)
  }
})

t.test('PostgreSQL takes these over when the engine fails, unless the rows are too many', async (t) => {
  for (const { sql } of statementsOf('beyond')) {
    const { rows } = await expectedOf(t, { sql })
    t.strictSame(await fromGateway(sql, ANY_NUMBER), { rows }, sql)
    t.match(await fromGateway(sql, 0), { code: /^(0A000|21000|22003|22012|54000)$/ }, sql)
  }
})
