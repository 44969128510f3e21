// What pandas.to_sql writes, pandas reads back the same.
import { scratchFolder } from '../../scripts/harness/cleanup.js'
import { startGateway } from '../../scripts/harness/gateway.js'
import { environmentFor } from '../../scripts/harness/postgres.js'
import { check } from '../support/check.js'
import { runPython } from '../support/python.js'

export default async function pandas() {
  const { address } = await startGateway(scratchFolder('warehouse'))
  for (const name of ['create', 'append', 'replace']) {
    await check(`pandas.to_sql: ${name}`, () => runPython('pandas/to_sql.py', [name], { env: environmentFor(address) }))
  }
}
