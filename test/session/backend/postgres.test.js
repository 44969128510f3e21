// Holds the same conversations with the gateway and with PostgreSQL, and compares what they answer.
// Each line of a file in scripts/ is one Query message.
import fs from 'node:fs'
import { serialize } from 'pg-protocol'
import t from 'tap'
import { startTestGateway } from '../../support/gateway.js'
import { freshPostgres } from '../../support/postgres.js'
import { RawClient } from '../../support/raw-client.js'
import { askPostgres, transcriptOf } from '../../support/transcript.js'
import { CONVERSATIONS } from './extended-protocol.js'

const SCRIPTS = ['./', '../commands/', '../copy/', '../settings/'].map(
  (part) => new URL(`${part}scripts/`, import.meta.url),
)

const [gateway, postgres] = await Promise.all([startTestGateway(t), freshPostgres()])
t.teardown(() => postgres.close())
await postgres.exec('create table orders as select id from generate_series(1, 2000) id')

async function compare(t, exchanges) {
  const client = await RawClient.connect(gateway.port)
  t.teardown(() => client.end())
  await askPostgres(postgres, serialize.query('discard all'))
  for (const [name, bytes] of exchanges) {
    t.strictSame(transcriptOf(await client.exchange(bytes)), transcriptOf(await askPostgres(postgres, bytes)), name)
  }
}

for (const file of SCRIPTS.flatMap((folder) => fs.readdirSync(folder).map((name) => new URL(name, folder)))) {
  const lines = fs.readFileSync(file, 'utf8').trimEnd().split('\n')
  await t.test(file.pathname, (t) =>
    compare(
      t,
      lines.map((sql) => [sql, serialize.query(sql)]),
    ),
  )
}

for (const [name, steps] of Object.entries(CONVERSATIONS)) {
  const exchanges = steps.map((messages, i) => [`step ${i + 1}`, Buffer.concat([...messages, serialize.sync()])])
  await t.test(name, (t) => compare(t, exchanges))
}
