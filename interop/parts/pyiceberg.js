// Tables that PyIceberg has just written give PyIceberg's own answers.
import assert from 'node:assert/strict'
import path from 'node:path'
import { scratchFolder } from '../../scripts/harness/cleanup.js'
import { startGateway } from '../../scripts/harness/gateway.js'
import { environmentFor } from '../../scripts/harness/postgres.js'
import { check } from '../support/check.js'
import { runPython } from '../support/python.js'

export default async function pyiceberg() {
  const folder = scratchFolder('pyiceberg')
  await runPython('pyiceberg/write_tables.py', [folder])
  const gateway = await startGateway(path.join(folder, 'warehouse'))
  const printed = await runPython('pyiceberg/compare_answers.py', [folder], { env: environmentFor(gateway.address) })
  const reports = JSON.parse(printed)
  assert.notEqual(reports.length, 0, 'no table was compared')
  for (const { table, queries, differences } of reports) {
    await check(`${table}: ${queries} queries`, () => assert.ok(differences.length === 0, differences.join('\n')))
  }
}
