// Each line of a file in scripts/ is one Query message, which the gateway and PostgreSQL must answer alike.
// It is the administrator's, unless it starts with a role's name and a colon.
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
await postgres.exec('set session authorization postgres; set search_path = "$user", public')

for (const file of fs.readdirSync(SCRIPTS)) {
  await t.test(file, async (t) => {
    const clients = {}
    t.teardown(() => Object.values(clients).map((client) => client.end()))
    let lastUser
    for (const line of fs.readFileSync(new URL(file, SCRIPTS), 'utf8').trimEnd().split('\n')) {
      const [, user = 'postgres', sql] = /^(?:(\w+): )?(.*)/.exec(line)
      clients[user] ??= await RawClient.connect(gateway.port, { user })
      if (user !== lastUser) await postgres.exec(`set session authorization ${user}`)
      lastUser = user
      const query = serialize.query(sql)
      const expected = transcriptOf(await askPostgres(postgres, query))
      t.strictSame(transcriptOf(await clients[user].exchange(query)), expected, line)
    }
  })
}
