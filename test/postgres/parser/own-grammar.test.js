import t from 'tap'
import { parseStatements } from '../../../dist/postgres/parser/statement.js'

let seed = 20_261_221
const below = (n) => {
  seed = (seed * 48_271) % 2_147_483_647
  return seed % n
}
const pick = (items) => items[below(items.length)]
const some = (make) => Array.from({ length: below(4) }, make)

const gap = () => pick([' ', '\n', ' /* 🦆 /* sorted by */ ) */ ', ' -- with (é\n', '\t '])
const cased = (word) => pick([word, word.toUpperCase()])
const phrase = (...parts) => parts.map((part) => part + gap()).join('')
const listOf = (items) => phrase('(', items.map(({ sql }) => sql).join(phrase(',')), ')')

const NAMES = [
  ['id', 'id'],
  ['TS', 'ts'],
  ['"a ""b"" )"', 'a "b" )'],
  ['É🦆', 'É🦆'],
  ['"sorted by"', 'sorted by'],
  ['x'.repeat(70), 'x'.repeat(63)],
]
const LITERALS = [
  ["'it''s )'", "it's )"],
  [String.raw`E'a\'\n'`, "a'\n"],
  ['$q$ with ($q$', ' with ('],
  ["''", ''],
  ['-1.5e3', '-1.5e3'],
  ['9007199254740993', '9007199254740993'],
  ['TRUE', 'true'],
]
const KEYS = [
  ['write.target-size', 'write.target-size'],
  ["'A.b'", 'A.b'],
  ['"A.b"', 'A.b'],
]

function term() {
  const [name, column] = pick(NAMES)
  const width = 1 + below(99)
  return pick([
    { sql: phrase(name), value: { column } },
    { sql: phrase(cased('day'), '(', name, ')'), value: { column, transform: 'day' } },
    { sql: phrase('bucket', '(', width, ',', name, ')'), value: { column, transform: 'bucket', width } },
    { sql: phrase('truncate', '(', name, ',', width, ')'), value: { column, transform: 'truncate', width } },
  ])
}

function sortTerm() {
  const { sql, value } = term()
  const [words, descending, nullsFirst] = pick([
    ['', false, false],
    ['asc', false, false],
    ['desc', true, true],
    ['desc nulls last', true, false],
    ['nulls first', false, true],
  ])
  return { sql: sql + phrase(cased(words)), value: { ...value, descending, nullsFirst } }
}

function property() {
  const [[key, name], [literal, value]] = [pick(KEYS), pick(LITERALS)]
  return { sql: phrase(key, '=', literal), value: [name, value] }
}

const CLAUSES = {
  partitionedBy: [['partitioned', 'by'], term],
  sortedBy: [['sorted', 'by'], sortTerm],
  properties: [['with'], property],
}

function clause(name) {
  const [words, item] = CLAUSES[name]
  const items = some(item)
  return { name, sql: phrase(...words.map(cased)) + listOf(items), value: items.map(({ value }) => value) }
}

const someClauses = () =>
  Object.keys(CLAUSES)
    .filter(() => below(3) > 0)
    .toSorted(() => below(3) - 1)
    .map(clause)
const createOf = (clauses) =>
  phrase('select', "'🦆'", ';', 'create', pick(['', 'temp']), 'table', pick(NAMES)[0], ...clauses.map(({ sql }) => sql))
const unplaced = (value) => JSON.parse(JSON.stringify(value, (key, part) => (key === 'position' ? undefined : part)))
const failureOf = (sql) =>
  parseStatements(sql).then(
    () => undefined,
    (error) => error.diagnostic,
  )

await t.test('clauses are read as written, and blanked character for character', async (t) => {
  for (let round = 0; round < 300; round++) {
    const clauses = someClauses()
    const sql = `${createOf(clauses)} as with x as (select 'sorted by (a)') table x`
    const [, { kind, text, offset, clauses: found = {} }] = await parseStatements(sql)
    const values = Object.fromEntries(Object.entries(found).map(([name, [{ value }]]) => [name, unplaced(value)]))
    const expected = Object.fromEntries(clauses.map(({ name, value }) => [name, value]))
    const original = [...sql].slice(offset)
    const isInPlace =
      [...text].length === original.length && [...text].every((one, i) => one === ' ' || one === original[i])
    t.strictSame([kind, values, isInPlace], ['CreateTableAsStmt', expected, true], `round ${round}`, { sql })
  }
})

await t.test('an error after the clauses has its position in the text that was sent', async (t) => {
  for (let round = 0; round < 100; round++) {
    const lead = `${createOf(someClauses())} as select 1 `
    t.match(await failureOf(`${lead}2`), { code: '42601', position: [...lead].length + 1 }, `round ${round}`, { lead })
  }
})

await t.test('ALTER TABLE takes each clause after SET', async (t) => {
  for (let round = 0; round < 100; round++) {
    const { name, sql, value } = clause(pick(Object.keys(CLAUSES)))
    const [table, parts] = pick(NAMES)
    const [{ tree }] = await parseStatements(
      phrase('alter', 'table', 's', '.', table, 'set', sql.replace(/^with/i, '')),
    )
    t.strictSame(
      unplaced(tree),
      { table: { parts: ['s', parts] }, missingOk: false, [name]: value },
      `round ${round}`,
      { sql },
    )
  }
})

await t.test('damaged text is read, or is a syntax error with a position in it', async (t) => {
  for (let round = 0; round < 500; round++) {
    const characters = [...`${createOf(someClauses())} as select 1`]
    characters.splice(below(characters.length), below(6), pick(['', '"', "'", '(', ')', ',', '$$', '.', '/*', '""']))
    const sql = characters.join('')
    const failure = await failureOf(sql)
    t.ok(!failure || (failure.code === '42601' && failure.position <= [...sql].length + 1), `round ${round}`, {
      sql,
      failure,
    })
  }
})

t.test('a comment neither hides a clause nor makes one', async (t) => {
  const parsed = async (sql) => (await parseStatements(sql))[0]
  for (const comment of ['/* why */', '-- why\n']) {
    const { clauses } = await parsed(`create table t (n int) with ${comment} (write.format.default = 'parquet')`)
    t.same(clauses.properties[0].value, [['write.format.default', 'parquet']])
  }
  for (const word of ['cached', 'execute', 'branch', 'tag']) {
    t.equal(
      (await parsed(`alter table only (t) add n int default length('${word}') -- ${word}`)).kind,
      'AlterTableStmt',
    )
  }
})
