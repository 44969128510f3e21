// Each line of a file in scripts/ is one Query message, which the gateway and PostgreSQL must answer alike.
import fs from 'node:fs'
import { serialize } from 'pg-protocol'
import t from 'tap'
import { startTestGateway } from '../../support/gateway.js'
import { freshPostgres } from '../../support/postgres.js'
import { RawClient } from '../../support/raw-client.js'
import { askPostgres, transcriptOf } from '../../support/transcript.js'

const SCRIPTS = new URL('scripts/', import.meta.url)

t.setTimeout(300_000)
const [gateway, postgres] = await Promise.all([startTestGateway(t), freshPostgres()])
t.teardown(() => postgres.close())

for (const file of fs.readdirSync(SCRIPTS)) {
  await t.test(file, async (t) => {
    const client = await RawClient.connect(gateway.port)
    t.teardown(() => client.end())
    for (const sql of fs.readFileSync(new URL(file, SCRIPTS), 'utf8').trimEnd().split('\n')) {
      const query = serialize.query(sql)
      t.strictSame(transcriptOf(await client.exchange(query)), transcriptOf(await askPostgres(postgres, query)), sql)
    }
  })
}
