// Text under a collation. PGlite is the reference, with Swedish rules written out, since it has only ICU's root locale.
import t from 'tap'
import { ICU_LOCALES } from '../../../dist/postgres/embedded/icu-locales.js'
import { freshPostgres } from '../../support/postgres.js'
import { sharedGateway } from '../../support/shared.js'
import { statementsIn } from './same-rows.js'

const REFERENCE = `
  create collation "sv-x-icu" (provider = icu, locale = 'und', rules = '&[before 1]ǀ<å<<<Å<ä<<<Ä<ö<<<Ö');
  create collation "tr-x-icu" (provider = icu, locale = 'tr')`

// The soft hyphen counts for nothing, so only bytes tell the two apples apart. Each INSERT makes a file.
const WORDS = [
  'apple',
  'Banana',
  'Åsa',
  'Zoe',
  'Émile',
  'ap\u00adple',
  'zoe',
  '',
  null,
  'Öl',
  'a b',
  'apple',
  '_x',
  'ß',
]
const quoted = (word) => (word === null ? 'null' : `'${word}'`)
const SET_UP = [
  'create table words (id int, s text, v varchar(9), c char(7), tags text[])',
  ...WORDS.map((_, i) => {
    const [s, v] = [WORDS[i], WORDS[(i + 3) % WORDS.length]].map(quoted)
    return `insert into words values (${i + 1}, ${s}, ${v}, ${s}, array[${v}, ${s}]::text[])`
  }),
].join(';')

t.setTimeout(600_000)

const asText = (text) => text
const outcome = (answer) => answer.then(({ rows }) => rows).catch(({ code, message }) => ({ code, message }))

const [gateway, postgres] = await Promise.all([sharedGateway(t), freshPostgres()])
t.teardown(() => postgres.close())
const client = await gateway.connect({ options: '-c query_cache_split_size=1' })
const parsers = Object.fromEntries(Object.keys(postgres.parsers).map((oid) => [oid, asText]))
const fromPostgres = async (sql) => (await postgres.query(sql, [], { rowMode: 'array', parsers })).rows
const fromGateway = (text, values) =>
  outcome(client.query({ text, values, rowMode: 'array', types: { getTypeParser: () => asText } }))

await postgres.exec(`${REFERENCE}; ${SET_UP}`)
for (const sql of SET_UP.split(';')) await client.query(sql)

async function compare(t, file, collations) {
  for (const { sql: statement } of statementsIn(new URL(`collations/${file}`, import.meta.url))) {
    for (const collation of collations) {
      const sql = statement.replaceAll('#', `collate "${collation}"`)
      t.strictSame(await fromGateway(sql), await fromPostgres(sql), sql)
    }
  }
}

async function inEngineAlone(t) {
  await client.query('set max_fallback_rows = 0')
  t.teardown(() => client.query('reset max_fallback_rows'))
}

t.test('the engine sorts and compares alone', async (t) => {
  await inEngineAlone(t)
  await compare(t, 'engine.sql', ['unicode', 'sv-x-icu', 'ucs_basic'])
})

t.test('so does PostgreSQL, where it takes over', (t) => compare(t, 'fallback.sql', ['sv-x-icu', 'C']))

t.test('letters', async (t) => {
  for (const collation of ['tr-x-icu', 'unicode', 'POSIX', 'ucs_basic', 'pg_c_utf8', 'pg_unicode_fast']) {
    const text = `(s || 'iIİı' collate "${collation}")`
    const sql = `select upper(${text}), lower(${text}), ${text} ilike '%İı__', ${text} ~ '^\\w+$' from words order by id`
    t.strictSame(await fromGateway(sql), await fromPostgres(sql), collation)
  }
  const american = `select upper('ßé' collate "en_US"), initcap('éa b' collate "en_US"), 'a' < 'B' collate "en_US.utf8"`
  t.strictSame(await fromGateway(`${american}, 'a' < 'B' collate "C.utf8"`), [['ßÉ', 'Éa B', 't', 'f']])
  t.match(await fromGateway('select initcap(s collate "unicode") from words'), { code: '0A000' })
})

t.test('each locale has the order of ICU, in the engine and in PostgreSQL', async (t) => {
  const letters = 'aAäåæbcčçdđeéfgğhiıİjklłmnñoöøőpqrřsšştþuüvwxyzžßяиёйіґђαάωאבשابپیकखকกขაԱ가나あアー张王李阿ሀក'
  const texts = [...letters, ...'ch cz ci ll lz aa cs dž nj ny lj cote côte coté côté 10 9 _ -'.split(' ')]
  await client.query('create table letters as select unnest($1::text[]) as s', [texts])
  const sorted = (locale) => {
    const { compare } = new Intl.Collator([locale, 'en'])
    return texts.toSorted((a, b) => compare(a, b) || Buffer.compare(Buffer.from(a), Buffer.from(b))).join(' ')
  }
  // One locale for each order that there is, and those whose language has another.
  const byOrder = new Map(ICU_LOCALES.map((locale) => [sorted(locale), locale]))
  const locales = new Set([...byOrder.values(), 'en-US', 'dz', 'wae', 'bs-Cyrl', 'sr-Latn', 'zh-Hant', 'mn', 'fa-AF'])
  for (const locale of locales) {
    const select = `select string_agg(s, ' ' order by s collate "${locale}-x-icu") from`
    const answers = [
      await fromGateway(`${select} letters`),
      await fromGateway(`${select} unnest($1::text[]) s`, [texts]),
    ]
    t.strictSame(answers.flat(2), [sorted(locale), sorted(locale)], locale)
  }
  t.strictSame(await fromGateway(`select string_agg(s, ' ' order by s collate "en_US") from letters`), [[sorted('en')]])
})

t.test('a write compares under the collation', async (t) => {
  const sql = `update words set s = greatest(s collate "sv-x-icu", 'Zoe') where s collate "unicode" < 'b' returning id, s`
  await Promise.all([client.query('begin'), postgres.exec('begin')])
  t.strictSame((await fromGateway(sql)).toSorted(), (await fromPostgres(sql)).toSorted())
  await Promise.all([client.query('rollback'), postgres.exec('rollback')])
})

t.test("a column's collation is stored with its table", async (t) => {
  await client.query('create table swedes as select s collate "sv-x-icu" as name from words')
  t.match(await fromGateway('show create table swedes'), [[/name text COLLATE "sv-x-icu"/]])
  t.match(await fromGateway('create table nested as select swedes from swedes'), { code: '0A000' })
  await inEngineAlone(t)
  t.strictSame(await fromGateway("select max(name) from swedes for system_time as of now() where name < 'Åt'"), [
    ['Åsa'],
  ])
  t.strictSame(await fromGateway("select max(name), count(*) from swedes where name > 'zoe'"), [['Öl', '3']])
})

t.test('lc_monetary gives the currency symbol', async (t) => {
  const sql = "select to_char(id, 'L9') from words where id = 1"
  await client.query("set lc_monetary = 'en_US.UTF-8'")
  t.strictSame(await fromGateway(sql), [['$ 1']])
  await client.query('reset lc_monetary')
  t.strictSame(await fromGateway(sql), [['  1']])
})

t.test('what we cannot honour is refused', async (t) => {
  t.match(await fromGateway('select s from words order by s collate "xx-x-icu"'), { code: '42704' })
  for (const name of ['lc_messages', 'lc_monetary', 'lc_numeric', 'lc_time']) {
    for (const value of ['nonsense', 'de_DE.UTF-8']) {
      t.match(await fromGateway(`set ${name} = '${value}'`), { code: '22023' })
      t.match(await fromGateway(`select set_config('${name}', '${value}', false)`), { code: '22023' })
    }
    for (const value of ['en_US.UTF-8', 'en_US.utf8', 'POSIX', 'C.UTF-8', 'C']) {
      t.strictSame(await fromGateway(`set ${name} = '${value}'`), [], `${name} = ${value}`)
    }
  }
})
