// Where Lakewire's definitions differ from PostgreSQL's, and what they leave in the warehouse.
import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { openCatalog } from '../../../dist/lake/catalog/index.js'
import { startTestGateway } from '../../support/gateway.js'

t.setTimeout(300_000)
const spaceOf = (pid) => `lakewire-temporary-${os.hostname()}-${pid}-`
const spaces = () => fs.readdirSync(os.tmpdir()).filter((name) => name.startsWith(spaceOf(process.pid)))
const abandoned = fs.mkdtempSync(path.join(os.tmpdir(), spaceOf(spawnSync('true').pid)))

const gateway = await startTestGateway(t)
const [client, other] = [await gateway.connect(), await gateway.connect()]
const outside = await openCatalog({ warehouse: gateway.warehouse })
t.teardown(() => outside.close())

const notices = []
client.on('notice', ({ message }) => notices.push(message))
const rows = async (text, on = client) => (await on.query({ text, rowMode: 'array' })).rows
const named = (name) => ({ schema: 'public', name })

async function alterFromOutside(name, ...alterations) {
  const transaction = outside.begin()
  await transaction.apply({ kind: 'alter-table', table: named(name), alterations })
  await transaction.commit()
  await client.query('invalidate metadata')
}

await t.test('the layout and the properties reach Iceberg', async (t) => {
  await client.query(`create table laid (id bigint, ts timestamptz, s smallint default 1)
    partitioned by (days(ts), bucket(16, id)) sorted by (id desc) with (format_version = 3, a.b = 'c')`)
  const first = await outside.begin().target(named('laid'))
  t.same(
    first.spec.fields.map(({ transform }) => transform),
    ['day', 'bucket[16]'],
  )
  t.match(first.sortOrder.fields, [{ direction: 'desc', 'null-order': 'nulls-first' }])
  t.match(first, {
    formatVersion: 3,
    properties: { 'a.b': 'c', 'lakewire.type.3': 'smallint', 'lakewire.default.3': '1' },
  })
  await client.query(`alter table laid set partitioned by (truncate(10, id)); alter table laid set sorted by ();
    alter table laid reset (a.b); alter table laid set (d = 5); alter table laid drop s`)
  const { spec, sortOrder, properties } = await outside.begin().target(named('laid'))
  t.same([spec.fields.map(({ transform }) => transform), sortOrder.fields], [['truncate[10]'], []])
  t.same(
    Object.keys(properties).filter((key) => /^(a\.b|d|lakewire\.(type|default).*)$/.test(key)),
    ['d'],
  )
})

await t.test('what cannot be kept is refused', async (t) => {
  await client.query('create table fixed (id bigint, p numeric(5, 2), s text)')
  for (const [sql, expected] of [
    ['create table x (a interval)', { code: '0A000', hint: /seconds/ }],
    ["create table x as select '1'::json", { code: '0A000', hint: /jsonb/ }],
    ['create table x (a numeric(39))', { code: '0A000', hint: /38/ }],
    ['create table x (a numeric(5, -1))', { code: '0A000' }],
    ["create table x (a text default pg_read_file('postgresql.conf'))", { code: '42501' }],
    ["alter table fixed add check (query_to_xml('table fixed', true, true, '') is null)", { code: '0A000' }],
    ['create table x (a serial)', { code: '0A000', message: /serial/ }],
    ['create table x (a int generated always as (1) stored)', { code: '0A000' }],
    ['create table x (a int) partition by range (a)', { code: '0A000', hint: /PARTITIONED BY/ }],
    ['select 1; create table x (a int) partitioned by (b)', { code: '42703', position: '50' }],
    ['create table x (a int) partitioned by (week(a))', { code: '42883' }],
    ['create table x (a int) partitioned by (bucket(0, a))', { code: '22023' }],
    ['create table x (a int) sorted by (a) sorted by (a)', { code: '42601' }],
    ["create table x (a int) with ('lakewire.type.1' = 'smallint')", { code: '22023' }],
    ['create table x (a int) with (format_version = 1)', { code: '22023' }],
    ['create materialized view x as select 1', { code: '0A000', message: /MATERIALIZED VIEW/ }],
    ['create view information_schema.x as select 1', { code: '42501' }],
    ['comment on view pg_tables is null', { code: '42501' }],
    ['alter table fixed alter id type int', { code: '0A000', detail: /widened/ }],
    ['alter table fixed alter p type numeric(6, 3)', { code: '0A000' }],
    ['alter table fixed alter s type varchar(3)', { code: '0A000' }],
    ['alter table fixed alter id type bigint using id + 1', { code: '0A000' }],
    ['alter table fixed alter s set statistics 5', { code: '0A000', message: /SET STATISTICS/ }],
  ]) {
    await t.rejects(client.query(sql), expected, sql)
  }
  await t.rejects(client.query('table x'), { code: '42P01' })
})

await t.test('TRUNCATE of two existing tables names the rule against it, and empties neither', async (t) => {
  await client.query('create table one as select 1 as a; create table two as select 2 as a')
  await t.rejects(client.query('truncate one, two'), { code: '0A000', message: /more than one existing table/ })
  t.same(await rows('table one union all table two order by 1'), [[1], [2]])
})

await t.test('CREATE TABLE AS takes parameters and structs', async (t) => {
  const { rowCount } = await client.query('create table third as select $1::int / 3.0 as n', [1])
  t.same([rowCount, await rows('table third')], [1, [['0.33333333333333333333']]])
  await client.query(`create table holder as select third as whole from third; create table again as table holder`)
  t.same(await rows('select (whole).n from again'), [['0.33333333333333333333']])
})

await t.test('keys are listed and follow renames, but hold nothing back', async (t) => {
  await client.query(`create table parent (id int primary key, code text unique, long text);
    create table child (parent int references parent, n int check (n is not null)); create index on child (n)`)
  t.same(
    notices.slice(-3).map((message) => message.split(' is informational')[0]),
    ['unique constraint "parent_code_key"', 'primary key "parent_pkey"', 'foreign key "child_parent_fkey"'],
  )
  await client.query(
    `insert into parent select 1, 'a', string_agg(md5(n::text), '') from generate_series(1, 999) n, (values (1), (2)) v(k) group by k`,
  )
  await client.query('insert into child values (1, 1), (7, 1)')
  t.same(await rows('select count(*)::int from child left join parent on id = parent'), [[3]])
  t.same(await rows('select id, code, count(*)::int from parent group by id'), [[1, 'a', 2]])
  // PostgreSQL runs this one itself, over shadow tables that are filled with the rows.
  const filled = `with recursive r(n) as (select 1 union select n from r) search depth first by n set o
    select count(*)::int, max(length(long)) from child left join parent on id = parent`
  t.same(await rows(filled), [[3, 31_968]])
  await client.query('alter table parent rename to elder; alter table elder rename id to key')
  const foreignKeys = "select pg_get_constraintdef(oid) from pg_constraint where contype = 'f'"
  t.same(await rows(foreignKeys, other), [['FOREIGN KEY (parent) REFERENCES elder(key)']])
  await t.rejects(client.query('drop table elder'), { code: '2BP01' })
  await client.query('drop table elder cascade; drop index child_n_idx')
  t.same([await rows(foreignKeys), await rows("select 1 from pg_indexes where tablename = 'child'")], [[], []])
})

await t.test("another engine's change breaks only what depends on it", async (t) => {
  await client.query(`create table shifting (a int check (a > 0), b int); insert into shifting values (1, 2);
    create view of_a as select a from shifting; create view of_b as select b from shifting; create view top as table of_a`)
  await alterFromOutside('shifting', { kind: 'rename-column', column: 'a', to: 'c' })
  for (const sql of ['select a from of_a', 'select count(*) from of_a', 'table top']) {
    await t.rejects(client.query(sql), { message: /^cannot read view .* does not exist/ }, sql)
  }
  t.same(await rows('table of_b'), [[2]])
  await t.rejects(client.query('insert into shifting values (-1, 0)'), { code: '23514' })
  await client.query("comment on view of_a is 'Broken for now'")
  await alterFromOutside('shifting', { kind: 'rename-column', column: 'c', to: 'a' })
  t.same(await rows('table top'), [[1]])
})

await t.test('uncommitted definitions are private, keep their OIDs, and can lose a race', async (t) => {
  const oids = "select 'orders'::regclass::oid, to_regclass('raced')::oid"
  await client.query('begin; create table raced (mine int)')
  const [[shared, own]] = await rows(oids)
  t.same(await rows(oids, other), [[shared, null]])
  await client.query('commit')
  t.same(await rows(oids, other), [[shared, own]])
  await client.query('begin; create table twice (mine int); set application_name = lost')
  await other.query('create table twice (theirs int)')
  await t.rejects(client.query('commit'), { code: '40001' })
  t.same([(await client.query('table twice')).fields[0].name, await rows('show application_name')], ['theirs', [['']]])
})

await t.test('temporary files go with their session, or with the next gateway', async (t) => {
  t.notOk(fs.existsSync(abandoned))
  const brief = await gateway.connect()
  await brief.query('create temp table mine as select 1; commit; begin; create table unfinished as select 1')
  t.equal(spaces().length, 1)
  await brief.end()
  while (spaces().length > 0) await sleep(20)
  await t.rejects(client.query('table unfinished'), { code: '42P01' })
})

await t.test('a read-only gateway shows the same definitions, and refuses every write', async (t) => {
  const reader = await (await startTestGateway(t, { warehouse: gateway.warehouse, readOnly: true })).connect()
  t.same(await rows('table top', reader), [[1]])
  for (const sql of [
    'create temp table x ()',
    'drop view top',
    'insert into fixed values (1)',
    'begin read write; truncate fixed',
  ]) {
    await t.rejects(reader.query(sql), { code: '25006' }, sql)
  }
})
