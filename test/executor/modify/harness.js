// A gateway over an empty warehouse, and a PostgreSQL to compare it with.
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { serialize } from 'pg-protocol'
import { startTestGateway } from '../../support/gateway.js'
import { freshPostgres } from '../../support/postgres.js'
import { bodiesOf, cutMessages, diagnosticOf, frame, RawClient } from '../../support/raw-client.js'

function fieldsOf(body) {
  let at = 2
  return Array.from({ length: body.readInt16BE(0) }, () => {
    const length = body.readInt32BE(at)
    at += 4 + Math.max(length, 0)
    return length < 0 ? null : body.toString('utf8', at - length, at)
  })
}

/** The last tag and the rows in sorted order, or the error. */
function outcomeOf(messages) {
  const error = messages.find(({ code }) => code === 'E')
  if (error) {
    const { C: code, M: message, W: where, D: detail } = diagnosticOf(error)
    return { code, message, where, ...(/^(23|44)/.test(code) && { detail }) }
  }
  const rows = bodiesOf(messages, 'D').map(fieldsOf)
  return {
    tag: bodiesOf(messages, 'C').at(-1)?.toString().slice(0, -1),
    rows: rows.sort((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1)),
  }
}

const copying = (sql, pieces) => [serialize.query(sql), ...pieces.map((piece) => frame('d', piece)), frame('c')]

export async function startEmptyGateway(t) {
  const warehouse = fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-test-'))
  const gateway = await startTestGateway(t, { warehouse })
  const client = await RawClient.connect(gateway.port)
  t.teardown(() => {
    client.end()
    fs.rmSync(warehouse, { recursive: true, force: true })
  })
  const run = async (sql) => outcomeOf(await client.exchange(serialize.query(sql)))
  return {
    ...gateway,
    client,
    run,
    exchange: async (...messages) => outcomeOf(await client.exchange(...messages)),
    copy: async (sql, ...pieces) => outcomeOf(await client.exchange(...copying(sql, pieces))),
    async rows(sql) {
      const { rows, message } = await run(sql)
      if (!rows) throw new Error(`${message}: ${sql}`)
      return rows
    },
    filesOf: (table) =>
      fs
        .readdirSync(path.join(warehouse, table), { recursive: true })
        .filter((name) => /\.(parquet|puffin)$/.test(name)),
  }
}

export async function startPostgres(t) {
  const postgres = await freshPostgres()
  t.teardown(() => postgres.close())
  await postgres.exec(`set timezone = 'UTC'`)
  const exchange = async (...messages) =>
    outcomeOf(cutMessages(Buffer.from(await postgres.execProtocolRaw(Buffer.concat(messages)))).messages)
  return {
    exchange,
    run: (sql) => exchange(serialize.query(sql)),
    /** PGlite reads a file more readily than its standard input. */
    copy(sql, ...pieces) {
      postgres.Module.FS.writeFile('/tmp/rows', Buffer.concat(pieces.map((piece) => Buffer.from(piece))))
      return exchange(serialize.query(sql.replace('from stdin', `from '/tmp/rows'`)))
    },
  }
}
