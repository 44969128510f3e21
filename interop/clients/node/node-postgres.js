import pg from 'pg'
import Cursor from 'pg-cursor'
import { CANCEL_AFTER_MS, PAGE_ROWS, PARAMETER_SETS, perform, show, showSqlState, showVersion } from './commands.js'

const client = new pg.Client()

async function query(sql, values) {
  show((await client.query(sql, values)).rows)
}

function submit(sql) {
  const running = new pg.Query(sql)
  const ended = new Promise((resolve, reject) => running.on('end', resolve).on('error', reject))
  client.query(running)
  return { running, ended }
}

await client.connect()
await perform({
  version: () => showVersion('pg'),
  query,
  async parameters(sql) {
    for (const values of PARAMETER_SETS) await query(sql, values)
  },
  async page(sql) {
    const cursor = client.query(new Cursor(sql))
    for (let rows = await cursor.read(PAGE_ROWS); rows.length > 0; rows = await cursor.read(PAGE_ROWS)) show(rows)
  },
  async recover(sql, next) {
    await query(sql).catch(showSqlState)
    await query(next)
  },
  async cancel(sql, next) {
    const { running, ended } = submit(sql)
    setTimeout(() => new pg.Client().cancel(client, running), CANCEL_AFTER_MS)
    await ended.catch(showSqlState)
    await query(next)
  },
})
await client.end()
