// Runs the files of every folder that is named scripts, on the gateway and on PostgreSQL. CONTRIBUTING.md has the form.
import t from 'tap'
import { dataFiles, readDataFile } from './support/data-files.js'
import { startComparison } from './support/differential.js'
import { statementsOf } from './support/script.js'

t.setTimeout(600_000)

for (const file of dataFiles('scripts')) {
  await t.test(file, { timeout: 600_000 }, async (t) => {
    const compare = await startComparison(t)
    const statements = statementsOf(readDataFile(file))
    if (statements.length === 0) t.fail('the script has no statement')
    for (const statement of statements)
      await compare({ ...statement, name: `line ${statement.line}: ${statement.sql}` })
  })
}
