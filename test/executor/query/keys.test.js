// Keys are not enforced, so no answer may rest on one. PostgreSQL has the rows of `kept`, and `broken` without its keys.
import t from 'tap'
import { sharedGateway, sharedPostgres } from '../../support/shared.js'

const COLUMNS = `name text, code varchar(4), pad char(3), n numeric(6,2), f float8, ok bool, day date, doc jsonb, tags text[],
  bytes bytea, uid uuid`
const NAMES = [...COLUMNS.matchAll(/(?:^|,\s+)([a-z]+) /g)].map(([, name]) => name)
const rowOf = (id, n) => `(${id}, 'n${n}', 'c${n}', 'p${n}', ${n}.5, ${n}, ${n === 1}, '2024-01-0${n}', '{"a": ${n}}',
  '{t${n}}', 'b${n}', '00000000-0000-0000-0000-00000000000${n}')`

// In `broken`, the rows of id 1 agree, those of 2 differ, and one of 3 has nulls.
const setUp = (key) => [
  `create table kept (id int primary key, ${COLUMNS})`,
  `insert into kept values ${rowOf(1, 1)}, ${rowOf(2, 2)}`,
  'insert into kept (id) values (3)',
  `create table broken (id int ${key}, ${COLUMNS})`,
  'insert into broken select * from kept',
  `insert into broken values ${rowOf(1, 1)}, ${rowOf(2, 1)}, ${rowOf(3, 3)}`,
]

t.setTimeout(600_000)

const asText = (text) => text
const [gateway, postgres] = await Promise.all([sharedGateway(t), sharedPostgres(t)])
const client = await gateway.connect({ options: '-c query_cache_split_size=1' })
const parsers = Object.fromEntries(Object.keys(postgres.parsers).map((oid) => [oid, asText]))
const fromPostgres = async (sql) => (await postgres.query(sql, [], { rowMode: 'array', parsers })).rows
const fromGateway = (text) =>
  client
    .query({ text, rowMode: 'array', types: { getTypeParser: () => asText } })
    .then(({ rows }) => rows)
    .catch(({ code, message }) => ({ code, message }))

for (const sql of setUp('primary key')) await client.query(sql)
await postgres.exec(setUp('').join(';'))

const IN_ENGINE = [
  ...NAMES.map((name) => `select id, ${name}, count(*) from # t group by id order by 1`),
  'select id from # t group by id having name is not null order by 1',
  'select id from # t group by id order by name, 1',
  'select id, (select count(*) from kept k where k.name < t.name) from # t group by id order by 1',
  'select id, upper(t.name), sum(k.n), rank() over (order by t.name) from # t join kept k using (id) group by t.id order by 1',
  'select t.id, t.name from kept k left join # t on t.id = k.id + 1 group by t.id order by 1',
  'select id, name, ok, count(*) from # t group by id, rollup (ok) order by 1, 3, 4',
]

const IN_POSTGRES = [
  'select id, t from # t group by id order by 1',
  'select id, name, json_agg(n) from # t group by id order by 1',
  'select id, to_json(tags), doc from # t group by id order by 1',
  'select id, percentile_disc(f / 10) within group (order by n) from # t group by id order by 1',
  'select id, name, (select sum(t.n)) from # t group by id order by 1',
  'select id, t, (select sum(t.n)) from # t group by id order by 1',
]

async function compare(t, statements) {
  for (const statement of statements) {
    const [kept, broken] = ['kept', 'broken'].map((table) => statement.replace('#', table))
    t.strictSame(await fromGateway(kept), await fromPostgres(kept), kept)
    t.match(await fromGateway(broken), { code: '21000', message: /^column "t\..+" has more than one value/ }, broken)
  }
}

t.test('a column that is not grouped must have one value in its group', async (t) => {
  await client.query('set max_fallback_rows = 0')
  await compare(t, IN_ENGINE)
  await client.query('reset max_fallback_rows')
  await compare(t, IN_POSTGRES)
})

t.test('only the groups and the columns that the answer needs count', async (t) => {
  for (const name of NAMES) {
    const sql = `select id, ${name}, count(*) from broken where id = 1 group by id`
    t.strictSame(await fromGateway(sql), await fromPostgres(`${sql}, ${name}`), sql)
    t.match(await fromGateway(sql.replace('= 1', '= 3')), { code: '21000' }, 'a null and a value differ')
  }
  t.strictSame(await fromGateway('select name from broken group by id having max(n) = 1.5'), [['n1']])
  t.strictSame(await fromGateway('select count(*) from (select name from broken group by id) g'), [['3']])
})

t.test('partial results that differ from each other are noticed', async (t) => {
  const sql = 'select id, name from growing group by id'
  await client.query("create table growing (id int primary key, name text); insert into growing values (1, 'a')")
  t.strictSame(await fromGateway(sql), [['1', 'a']])
  await client.query("insert into growing values (1, 'b')")
  t.match(await fromGateway(sql), { code: '21000' })
  t.match(await fromGateway(`insert into growing ${sql}`), { code: '21000' })
})

t.test('no planner drops a join, a DISTINCT or a grouping for the sake of a key', async (t) => {
  await client.query('create unique index on broken (name)')
  const statements = [
    'select k.id from kept k left join broken b on b.id = k.id',
    'select k.id from kept k left join broken b on b.name = k.name',
    'select k.id from kept k join broken b on b.id = k.id',
    'select k.id from kept k where id in (select id from broken)',
    'select a.id from broken a join broken b on a.id = b.id',
    'select distinct id from broken',
    'select id, name from broken group by id, name',
  ]
  // An aggregate of an outer query makes PostgreSQL run the whole text.
  for (const sql of statements.flatMap((one) =>
    ['count(*)', '(select count(q.id))'].map((n) => `select ${n} from (${one}) q`),
  )) {
    t.strictSame(await fromGateway(sql), await fromPostgres(sql), sql)
  }
})

t.test('an action that is never taken draws a warning', async (t) => {
  const warnings = []
  client.on('notice', ({ severity, message }) => severity === 'WARNING' && warnings.push(message))
  await client.query(
    'create table child (a int references kept on delete cascade, "ON UPDATE CASCADE" int references kept)',
  )
  await client.query('alter table child add constraint late foreign key (a) references kept on update set null')
  await client.query('alter table child rename constraint late to later')
  t.strictSame(warnings, [
    'ON DELETE CASCADE of foreign key "child_a_fkey" is never taken',
    'ON UPDATE SET NULL of foreign key "late" is never taken',
  ])
})
