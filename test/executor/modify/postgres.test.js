// Statements that change rows give what PostgreSQL gives: random sequences and COPY.
import { serialize } from 'pg-protocol'
import t from 'tap'
import { dice } from '../../lake/table/harness.js'
import { copyCases, randomCopy } from './copy-cases.js'
import { startEmptyGateway, startPostgres } from './harness.js'
import { LAYOUTS, MODEL_COLUMNS, randomStatements } from './random-statements.js'
import { RANDOM_TYPES, randomBinary } from './random-values.js'

t.setTimeout(300_000)
const [gateway, postgres] = await Promise.all([startEmptyGateway(t), startPostgres(t)])

/** What random changes may meet: a broken constraint, an overflow, and then the aborted transaction. */
const RANDOM_ERRORS = /^(23502|23514|22003|25P02)$/
/** Data that is not in COPY's format, or not in UTF-8. */
const SPLITTING_ERRORS = /^(22P04|22021)$/

/** `error` is how PostgreSQL's SQLSTATE must start, or undefined if it must succeed. */
function checkOutcome(t, { code, message }, error, name) {
  if (error ? !code?.startsWith(error) : code)
    t.fail(`PostgreSQL gives ${code ?? 'no error'}: ${name}`, { message, error })
}

function checkErrors(t, outcomes, allowed, maxShare) {
  const codes = outcomes.flatMap(({ code }) => code ?? [])
  t.same(
    codes.filter((code) => !allowed.test(code)),
    [],
    'no other errors than the expected ones',
  )
  t.ok(codes.length <= maxShare * outcomes.length, `${codes.length} of ${outcomes.length} fail`)
}

/** Gives PostgreSQL's outcome. Only COPY's errors have a context that means the same in both. */
async function compare(t, sql, ours = sql) {
  const outcomes = [await gateway.run(ours), await postgres.run(sql)]
  // Which of several rows of a table fails first is a matter of their order.
  const readsTable = /^(update|merge|with)|from (?!generate_series)/.test(sql)
  const [got, wanted] = outcomes.map(({ where: _, ...outcome }) =>
    readsTable && outcome.detail ? { ...outcome, detail: outcome.detail.split('(')[0] } : outcome,
  )
  t.strictSame(got, wanted, sql)
  return wanted
}

const agree = async (t, sql, { ours, error } = {}) => checkOutcome(t, await compare(t, sql, ours), error, sql)

for (const [seed, layout] of LAYOUTS.entries()) {
  await t.test(`random statements on a table ${layout}`, async (t) => {
    const table = `model${seed}`
    await agree(t, `create table ${table} ${MODEL_COLUMNS}`, {
      ours: `create table ${table} ${MODEL_COLUMNS} ${layout}`,
    })
    const outcomes = []
    for (const { sql, ours } of randomStatements(table, dice(seed + 1), 20)) {
      if (!sql) t.ok((await gateway.run(ours)).tag, ours)
      else outcomes.push(await compare(t, sql))
      if (!t.passing()) break
    }
    checkErrors(t, outcomes, RANDOM_ERRORS, 0.1)
  })
}

async function compareCopy(t, table, sql, pieces) {
  const name = `${sql} ${JSON.stringify(pieces.join(''))}`
  const [got, wanted] = [await gateway.copy(sql, ...pieces), await postgres.copy(sql, ...pieces)]
  // Ours has the line's number, but not always its text.
  const isContext = got.where && wanted.where?.includes(got.where)
  t.strictSame({ ...got, where: isContext ? wanted.where : got.where }, { where: undefined, ...wanted }, name)
  if (wanted.tag) await agree(t, `delete from ${table} returning *`)
  return wanted
}

await t.test('COPY FROM', async (t) => {
  for (const { table, create, copies } of copyCases) {
    await agree(t, create)
    for (const copy of copies) {
      const [sql, ...pieces] = copy.load ?? copy
      checkOutcome(t, await compareCopy(t, table, sql, pieces), copy.error, `${sql} ${pieces}`)
    }
  }
})

await t.test('COPY FROM splits random bytes as PostgreSQL does', async (t) => {
  await agree(t, 'create table split (a text, b text)')
  const random = dice(5)
  const outcomes = []
  for (let i = 0; i < 60; i++) {
    const { options, pieces } = randomCopy(random)
    outcomes.push(await compareCopy(t, 'split', `copy split from stdin (${options})`, pieces))
  }
  checkErrors(t, outcomes, SPLITTING_ERRORS, 0.7)
})

const TYPES = Object.keys(RANDOM_TYPES)

await t.test('COPY FROM reads random spellings as PostgreSQL does', async (t) => {
  const random = dice(6)
  await agree(t, `create table spelled (${TYPES.map((type, i) => `c${i} ${type}`)})`)
  for (const [options, nothing, quoted] of [
    [`format text, delimiter '|'`, '\\N', (value) => value],
    [`format csv, delimiter '|'`, '', (value) => (random.below(8) === 0 ? `"${value}"` : value)],
  ]) {
    // Few values to a line, so that most lines have none for PostgreSQL to read.
    const field = (type) => {
      const value = random.below(6) > 0 ? undefined : RANDOM_TYPES[type](random)
      return value === undefined ? nothing : quoted(value)
    }
    const lines = random.times(3000, () => `${TYPES.map(field).join('|')}\n`)
    const sql = `copy spelled from stdin (${options}, on_error ignore)`
    const { tag } = await compareCopy(t, 'spelled', sql, [lines.join('')])
    t.ok(Number(tag?.split(' ')[1]) > lines.length / 4, `many lines are taken: ${tag}`)
  }
})

await t.test('a batch of INSERTs reads random values as PostgreSQL does', async (t) => {
  const random = dice(7)
  const both = async (messages, fails = false) => {
    const outcomes = [await gateway.exchange(...messages), await postgres.exchange(...messages)]
    const [got, wanted] = outcomes.map(({ where: _, ...outcome }) => outcome)
    if (JSON.stringify(got) !== JSON.stringify(wanted)) t.strictSame(got, wanted, String(messages))
    if (Boolean(wanted.code) !== fails) t.fail(`PostgreSQL gives ${wanted.code ?? 'no error'}: ${messages}`)
  }
  const columns = TYPES.map((type, i) => `c${i} ${type}`)
  await agree(t, `create table batch (n int not null, at timestamp default now(), k int default 7, ${columns})`)
  await agree(t, `begin; set local timezone = 'Asia/Kolkata'; savepoint s`)
  let n = 0
  for (const [i, type] of TYPES.entries()) {
    const insert = (value) => `insert into batch (n, c${i}) values (${++n}, ${value})`
    const bound = (oid, value) => [
      serialize.parse({ text: `insert into batch (n, c${i}) values ($1, $2)`, types: [0, oid] }),
      serialize.bind({ values: [String(++n), value] }),
      serialize.execute(),
      serialize.sync(),
    ]
    const spell = () => RANDOM_TYPES[type](random)
    const isNumber = /int|numeric|real|float/.test(type)
    const forms = [
      () => [serialize.query(insert(`'${spell().replaceAll("'", "''")}'`))],
      () => bound(0, random.below(20) === 0 ? null : spell()),
      ...(isNumber ? [() => [serialize.query(insert(spell()))], () => bound(...randomBinary(random))] : []),
    ]
    let taken = 0
    for (const form of forms) {
      // An error ends a batch, so all but one of the values that PostgreSQL refuses are left out.
      const [good, bad] = [[], []]
      for (const messages of random.times(16, form)) {
        const { tag } = await postgres.exchange(...messages)
        await postgres.run('rollback to s')
        ;(tag ? good : bad).push(messages)
      }
      for (const messages of good.slice(0, 3)) await both(messages)
      if (bad.length > 0) await both(bad[0], true)
      await both([serialize.query('rollback to s')])
      for (const messages of good) await both(messages)
      await both([serialize.query('savepoint s')])
      taken += good.length
    }
    t.ok(taken >= forms.length * 4, `PostgreSQL takes ${taken} values of ${type}`)
  }
  await agree(t, `select n, at = now()::timestamp, k, ${TYPES.map((_, i) => `c${i}`)} from batch`)
  const insertion = (value) => `insert into batch (n, at) values (${value}, '2020-02-02')`
  for (const value of ["'1'", "'2'", "'3'"]) await agree(t, insertion(value))
  await agree(t, insertion('null'), { error: '23502' })
  await agree(t, 'rollback')
})
