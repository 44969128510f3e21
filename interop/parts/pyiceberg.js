// Tables that PyIceberg has just written give PyIceberg's own answers, and it reads and changes a table of ours.
import assert from 'node:assert/strict'
import path from 'node:path'
import { scratchFolder } from '../../scripts/harness/cleanup.js'
import { startConfigured, startGateway } from '../../scripts/harness/gateway.js'
import { environmentFor, postgresProgram } from '../../scripts/harness/postgres.js'
import { run } from '../../scripts/harness/processes.js'
import { check } from '../support/check.js'
import { runPython } from '../support/python.js'

const PASSWORD = 'only for this test'

export default async function pyiceberg() {
  await readItsTables()
  await shareBareNumerics()
}

async function readItsTables() {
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

async function shareBareNumerics() {
  const authentication = { administrator_password: PASSWORD }
  const gateway = await startConfigured(scratchFolder('numerics'), { authentication })
  const [program, env] = [await postgresProgram('psql'), { ...environmentFor(gateway.address), PGPASSWORD: PASSWORD }]
  const psql = async (sql) => (await run(program, ['-XqAt', '-c', sql], { env })).split('\n').filter(Boolean)
  await psql(`create role engine login password '${PASSWORD}'; create table amounts (id int, amount numeric not null);
    insert into amounts values (1, 10.50), (2, 0.0000000004), (3, 1.0000000006), (4, 100); grant all on amounts to engine`)
  await check('PyIceberg reads and changes a numeric without a precision', async () => {
    const printed = await runPython('pyiceberg/bare_numerics.py', [`${gateway.httpUrl}iceberg`, `engine:${PASSWORD}`])
    assert.deepEqual(JSON.parse(printed), ['10.500000000', '0.000000000', '1.000000001', '100.000000000'])
    const expected = ['1|3.125', '2|3.125', '3|1.0000000006', '4|100', '5|2.25']
    assert.deepEqual(await psql('select * from amounts order by id'), expected)
  })
}
