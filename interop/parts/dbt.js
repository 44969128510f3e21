// dbt-postgres builds a table, a view and an incremental model, and builds them again after their source has changed.
import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { scratchFolder } from '../../scripts/harness/cleanup.js'
import { startGateway } from '../../scripts/harness/gateway.js'
import { pythonWith, ROOT } from '../../scripts/harness/install.js'
import { connect, environmentFor } from '../../scripts/harness/postgres.js'
import { run } from '../../scripts/harness/processes.js'
import { check } from '../support/check.js'

const FOLDER = path.join(ROOT, 'interop/dbt')

const BUILDS = [
  {
    name: 'first build',
    change: `create table sales (id int, customer varchar(20), amount numeric(8, 2), batch smallint);
      insert into sales values (1, 'ann', 4, 1), (2, 'ann', 7, 1), (3, 'bob', 5, 1)`,
    expected: {
      totals: ['(ann,11.00)', '(bob,5.00)'],
      big_spenders: ['(ann,11.00)'],
      latest_sales: ['(1,ann,4.00,1)', '(2,ann,7.00,1)', '(3,bob,5.00,1)'],
    },
  },
  {
    name: 'second build',
    // The deleted row stays in the incremental model only if that is not rebuilt.
    change: `update sales set amount = 9, batch = 2 where id = 3; insert into sales values (4, 'bob', 2, 2);
      delete from sales where id = 1`,
    expected: {
      totals: ['(ann,7.00)', '(bob,11.00)'],
      big_spenders: ['(bob,11.00)'],
      latest_sales: ['(1,ann,4.00,1)', '(2,ann,7.00,1)', '(3,bob,9.00,2)', '(4,bob,2.00,2)'],
    },
  },
]

export default async function dbt() {
  const python = await pythonWith('interop/dbt', path.join(FOLDER, 'requirements.txt'))
  const project = scratchFolder('dbt')
  fs.cpSync(path.join(FOLDER, 'project'), project, { recursive: true })
  const { address } = await startGateway(scratchFolder('warehouse'))
  const client = await connect(address)
  const valuesOf = async (text) => (await client.query({ text, rowMode: 'array' })).rows.flat()
  const runDbt = (...args) =>
    run(python, ['-m', 'dbt.cli.main', ...args], { cwd: project, env: environmentFor(address) })

  for (const { name, change, expected } of BUILDS) {
    await check(`dbt: ${name}`, async () => {
      await client.query(change)
      await runDbt('build')
      for (const [model, rows] of Object.entries(expected)) {
        assert.deepEqual(await valuesOf(`select model::text from mart.${model} as model order by 1`), rows)
      }
      const relations = `select table_name from information_schema.tables where table_schema = 'mart'`
      assert.deepEqual((await valuesOf(relations)).sort(), Object.keys(expected).sort())
      assert.deepEqual(await valuesOf(`select obj_description('mart.totals'::regclass)`), ['What each customer spent'])
    })
  }
}
