import postgres from 'postgres'
import { CANCEL_AFTER_MS, PAGE_ROWS, PARAMETER_SETS, perform, show, showSqlState, showVersion } from './commands.js'

const connection = postgres({ max: 1 })

// These options make a string take the route of a tagged template: described, prepared and pipelined.
const submit = (sql, values = []) => connection.unsafe(sql, values, { prepare: true, simple: false })

await perform({
  version: () => showVersion('postgres'),
  query: (sql) => submit(sql).then(show),
  async parameters(sql) {
    for (const rows of await Promise.all(PARAMETER_SETS.map((values) => submit(sql, values)))) show(rows)
  },
  page: (sql) => submit(sql).cursor(PAGE_ROWS, show),
  async recover(sql, next) {
    await submit(sql).catch(showSqlState)
    show(await submit(next))
  },
  async cancel(sql, next) {
    const running = submit(sql).execute()
    setTimeout(() => running.cancel(), CANCEL_AFTER_MS)
    await running.catch(showSqlState)
    show(await submit(next))
  },
})
await connection.end()
