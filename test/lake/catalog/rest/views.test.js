import t from 'tap'
import { translateView } from '../../../../dist/lake/catalog/rest/views/translate.js'

const column = (name, kind) => ({ name, type: { kind } })
const COLUMNS = [column('Id', 'int8'), column('name', 'text'), column('price', 'numeric'), column('ratio', 'float8')]
const find = (path) =>
  path.join('.').toLowerCase() === 'a.b.t' ? { schema: 'a.b', name: 'T', columns: COLUMNS } : undefined

function translate(dialect, text) {
  const fields = [{ name: 'id', type: { kind: 'int8' } }]
  const view = {
    texts: new Map([[dialect, text]]),
    defaultCatalog: 'theirs',
    defaultNamespace: ['a', 'b'],
    fields,
    properties: {},
  }
  return translateView({ schema: 'a', name: 'v' }, view, 'ours', find).sql
}

const T = '"a.b"."T"'
const TRANSLATED = {
  'select id from a.b.t': `SELECT "Id" FROM ${T} AS "t"`,
  'select ID from t -- all': `SELECT "Id" FROM ${T} AS "t"`,
  "select distinct x.id from t x where name like 'a%' or id in (1, 2) and not name is null": `SELECT DISTINCT "x"."Id" FROM ${T} AS "x" WHERE "name" LIKE 'a%' OR "Id" IN (1, 2) AND NOT "name" IS NULL`,
  'select count(*) as N from t group by name having max(price) > 1.50': `SELECT count(*) AS "n" FROM ${T} AS "t" GROUP BY "name" HAVING max("price") > 1.50`,
  'select (id + 1) * 2 from t union all select 9007199254740993': `SELECT ("Id" + 1) * 2 FROM ${T} AS "t" UNION ALL SELECT 9007199254740993`,
  'select case when x.id between 1 and 2 then coalesce(y.id, -1) else null end from t x left outer join t y on x.id = y.id': `SELECT CASE WHEN "x"."Id" BETWEEN 1 AND 2 THEN coalesce("y"."Id", -1) ELSE NULL END FROM ${T} AS "x" LEFT JOIN ${T} AS "y" ON "x"."Id" = "y"."Id"`,
  'select id from (select id from t) s where id in (select id from t)': `SELECT "Id" FROM (SELECT "Id" FROM ${T} AS "t") AS "s" WHERE "Id" IN (SELECT "Id" FROM ${T} AS "t")`,
}
const REFUSED = [
  'select id / 2 from t',
  'select avg(id) from t',
  'select cast(price as int) from t',
  'select id from t order by id limit 1',
  'select sum(id) over () from t',
  'select count(*) filter (where id > 1) from t',
  'select id from t natural join t',
  'select x.id from t x join t y using (id)',
  'select id from t except select 1',
  'select id from t group by id with rollup',
  "select id from t where name = 'a\\tb'",
  'select id from t where name like name',
  'select id from t where ((id > 1)) is distinct from true',
  'select id from elsewhere',
  'select id from t; select 2',
  'select ((',
]

for (const dialect of ['spark', 'trino']) {
  t.test(`${dialect}: what means the same is translated, and nothing else`, async (t) => {
    for (const [text, query] of Object.entries(TRANSLATED)) {
      t.equal(translate(dialect, text), `SELECT CAST(c0 AS pg_catalog.int8) AS "id" FROM (${query}) AS v(c0)`)
    }
    t.match(translate(dialect, 'select * from t'), 'SELECT CAST("Id" AS pg_catalog.int8) AS "id" FROM (SELECT * FROM')
    for (const text of REFUSED) t.throws(() => translate(dialect, text), { code: '0A000', message: dialect }, text)
  })
}

t.test('a double quote in a comment does not choose the grammar', async (t) => {
  for (const text of Object.keys(TRANSLATED)) {
    t.equal(translate('spark', `${text} -- the "ids"`), translate('spark', text), text)
  }
})

t.test('each dialect has its own pitfalls', async (t) => {
  const onlyIn = {
    trino: [
      'select "id" from t',
      "select id from t where name = 'it''s'",
      'select price * 2 from t',
      'select x.id from t x, t y right join t z on y.id = z.id',
    ],
    spark: ['select id from t where ratio > 1'],
  }
  for (const [dialect, texts] of Object.entries(onlyIn)) {
    for (const text of texts) {
      t.match(translate(dialect, text), T)
      t.throws(() => translate(dialect === 'spark' ? 'trino' : 'spark', text), { code: '0A000' }, text)
    }
  }
  t.throws(() => translate('flink', 'select 1'), { message: 'cannot read view "v": it is written for flink' })
})
