// Statements that change rows give what PostgreSQL gives: scripts, random sequences and COPY.
import fs from 'node:fs'
import t from 'tap'
import { dice } from '../tables/harness.js'
import { copyCases, randomCopy } from './copy-cases.js'
import { startEmptyGateway, startPostgres } from './harness.js'
import { LAYOUTS, MODEL_COLUMNS, randomStatements } from './random-statements.js'

t.setTimeout(300_000)
const [gateway, postgres] = await Promise.all([startEmptyGateway(t), startPostgres(t)])
const SCRIPTS = new URL('scripts/', import.meta.url)

/** Only COPY's errors have a context that means the same in both. */
async function agree(t, sql, ours = sql) {
  const outcomes = [await gateway.run(ours), await postgres.run(sql)]
  const [got, wanted] = outcomes.map(({ where: _, ...outcome }) => outcome)
  return t.strictSame(got, wanted, sql)
}

for (const name of fs.readdirSync(SCRIPTS)) {
  await t.test(name, async (t) => {
    for (const sql of fs.readFileSync(new URL(name, SCRIPTS), 'utf8').trim().split('\n')) await agree(t, sql)
  })
}

for (const [seed, layout] of LAYOUTS.entries()) {
  await t.test(`random statements on a table ${layout}`, async (t) => {
    const table = `model${seed}`
    await agree(t, `create table ${table} ${MODEL_COLUMNS}`, `create table ${table} ${MODEL_COLUMNS} ${layout}`)
    for (const { sql, ours } of randomStatements(table, dice(seed + 1), 20)) {
      if (!sql) t.ok((await gateway.run(ours)).tag, ours)
      else if (!(await agree(t, sql))) break
    }
  })
}

async function agreeOnCopy(t, table, sql, pieces) {
  const name = `${sql} ${JSON.stringify(pieces.join(''))}`
  const [got, wanted] = [await gateway.copy(sql, ...pieces), await postgres.copy(sql, ...pieces)]
  // Ours has the line's number, but not always its text.
  const isContext = got.where && wanted.where?.includes(got.where)
  t.strictSame({ ...got, where: isContext ? wanted.where : got.where }, { where: undefined, ...wanted }, name)
  if (wanted.tag) await agree(t, `delete from ${table} returning *`)
}

await t.test('COPY FROM', async (t) => {
  for (const { table, create, copies } of copyCases) {
    await agree(t, create)
    for (const [sql, ...pieces] of copies) await agreeOnCopy(t, table, sql, pieces)
  }
})

await t.test('COPY FROM splits random bytes as PostgreSQL does', async (t) => {
  await agree(t, 'create table split (a text, b text)')
  const random = dice(5)
  for (let i = 0; i < 60; i++) {
    const { options, pieces } = randomCopy(random)
    await agreeOnCopy(t, 'split', `copy split from stdin (${options})`, pieces)
  }
})
