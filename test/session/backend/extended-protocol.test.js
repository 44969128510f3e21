// The gateway and PostgreSQL must answer these messages of the extended protocol alike.
import { serialize } from 'pg-protocol'
import t from 'tap'
import { startComparison } from '../../support/differential.js'
import { EXCHANGES } from './extended-protocol.js'

for (const [title, steps] of Object.entries(EXCHANGES)) {
  await t.test(title, async (t) => {
    const compare = await startComparison(t)
    await compare({ name: 'the table', sql: 'create table orders as select id from generate_series(1, 2000) id' })
    for (const [i, step] of steps.entries()) {
      const { messages = step, error } = step
      await compare({ name: `step ${i + 1}`, bytes: Buffer.concat([...messages, serialize.sync()]), error })
    }
  })
}
