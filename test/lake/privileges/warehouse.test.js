// What PostgreSQL has no answer for: several gateways, outside changes, and Lakewire's own statements.
import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import { openCatalog } from '../../../dist/lake/catalog/index.js'
import { rightsOnTable } from '../../../dist/lake/privileges/index.js'
import { startTestGateway } from '../../support/gateway.js'

t.setTimeout(300_000)
const gateway = await startTestGateway(t, { pools: { default: {}, etl: { roles: ['loaders'] } } })
const outside = await openCatalog({ warehouse: gateway.warehouse })
t.teardown(() => outside.close())
const admin = await gateway.connect()
await admin.query('create role loaders; create user ann in role loaders; create user bob')
const [ann, bob] = await Promise.all(['ann', 'bob'].map((user) => gateway.connect({ user })))

/** The first value, or the SQLSTATE of the error. */
const answer = (client, query) =>
  client.query(query).then(
    (result) => Object.values([result].flat().at(-1).rows[0] ?? { none: 'done' })[0],
    ({ code }) => code,
  )

async function changeOutside(...operations) {
  const transaction = outside.begin()
  for (const operation of operations) await transaction.apply(operation)
  await transaction.commit()
  await admin.query('invalidate metadata')
}

const renames = (name, ...pairs) => ({
  kind: 'alter-table',
  table: { schema: 'public', name },
  alterations: pairs.map(([column, to]) => ({ kind: 'rename-column', column, to })),
})

await admin.query(`
  create table notes (id int, who text, other text) partitioned by (truncate(3, who));
  insert into notes select i, (array['ann', 'bob'])[i % 2 + 1], 'ann' from generate_series(1, 10) i;
  grant all on notes to ann; grant select (id) on notes to bob`)

await t.test("Lakewire's own statements ask for rights too", async (t) => {
  const statements = {
    'select count(id) from notes for system_time as of now()': '10',
    'select max(who) from notes for system_time as of now()': '42501',
    'select count(*) from "notes$files"': '42501',
    'show files in notes': '42501',
    'describe history notes': '42501',
    'show create table orders': '42501',
    'optimize table notes': '42501',
    'insert overwrite notes values (1)': '42501',
    'alter table notes execute expire_snapshots()': '42501',
    "alter table notes set tblproperties ('a' = 'b')": '42501',
    "select * from iceberg.metadata('notes')": '42501',
    "create external table e stored as parquet location 'notes/data'": '42501',
    'set request_pool = etl': '42501',
  }
  for (const [sql, expected] of Object.entries(statements)) t.equal(await answer(bob, sql), expected, sql)
  t.equal(await answer(ann, 'set request_pool = etl; select count(*) from "notes$files"'), '2')
  for (const sql of ['grant select on pg_authid to bob', 'grant select (rolname) on pg_authid to bob']) {
    t.equal(await answer(admin, sql), '42501', sql)
  }
})

await t.test("a temporary view does not pass for one of PostgreSQL's catalogs", async (t) => {
  await admin.query('create user eve')
  const eve = await gateway.connect({ user: 'eve' })
  await eve.query(`
    create temp view pg_authid as select 10::oid as oid, name 'eve' as rolname, true as rolsuper;
    create temp view pg_roles as table pg_authid`)
  t.equal(await answer(eve, 'select count(*) from orders'), '42501')
  t.equal(await answer(eve, 'set role postgres'), '42501')
  t.equal(await answer(eve, "create external table e stored as parquet location 'notes/data'"), '42501')
})

await t.test('a policy runs in the engine, and prunes files', async (t) => {
  await admin.query(
    'alter table notes enable row level security; create policy own on notes using (who = current_user)',
  )
  const data = path.join(gateway.warehouse, 'notes')
  const { rows } = await admin.query(`select file_path from "notes$files" where (partition).who_trunc = 'bob'`)
  const [file, aside] = [new URL(rows[0].file_path), path.join(data, '_aside')]
  fs.renameSync(file, aside)
  t.teardown(() => fs.renameSync(aside, file))
  t.equal(await answer(ann, 'set max_fallback_rows = 1; select sum(id) from notes where 10 / id > 0'), '30')
  await ann.query('reset max_fallback_rows')
  t.equal(await answer(ann, 'select count(*) from notes for system_time as of now()'), '5')
  t.equal(await answer(ann, 'show files in notes'), '42501')
  t.equal(await answer(ann, 'insert overwrite notes values (1)'), '0A000')
})

await t.test('what a role may do with a table', async (t) => {
  outside.invalidate()
  const listing = await outside.list()
  const rights = (role, name = 'notes') => rightsOnTable(listing, role, { schema: 'public', name })
  t.match(rights('ann'), { owns: false, privileges: { length: 8 }, underRowSecurity: true })
  t.match(rights('postgres'), { owns: true, privileges: { length: 8 }, underRowSecurity: false })
  for (const none of [rights('bob'), rights('nobody'), rights('ann', 'orders')]) t.same(none.privileges, [])
})

await t.test('outside changes open nothing', async (t) => {
  await changeOutside(renames('notes', ['who', 'was'], ['other', 'who'], ['id', 'number']))
  t.equal(await answer(ann, 'select count(*) from notes'), '0', 'a name that has passed to another column')
  t.equal(await answer(bob, 'select count(number) from notes'), '0', 'a grant follows its column')
  t.equal(
    await answer(ann, 'select count(*) from notes for system_time as of now()'),
    '5',
    'the snapshot has the old names',
  )
  await admin.query('grant select on notes to loaders')
  await changeOutside(renames('notes', ['who', 'other'], ['was', 'who'], ['number', 'id']))
  t.equal(await answer(ann, 'select count(*) from notes'), '5', 'the policy has been kept')

  await admin.query(`
    create table banned as select 2 as id; grant select on banned to ann;
    create policy ban on notes as restrictive using (not exists (select from banned where id = notes.id))`)
  t.equal(await answer(ann, 'select count(*) from notes'), '4')
  t.equal(await answer(ann, 'select count(*) from notes for system_time as of now()'), '4')
  await changeOutside({ kind: 'drop-table', table: { schema: 'public', name: 'banned' } })
  t.equal(await answer(ann, 'select count(*) from notes'), '0')
  await admin.query('create table banned (id int)')
  t.same([await answer(ann, 'select count(*) from notes'), await answer(ann, 'table banned')], ['0', '42501'])
  await admin.query('drop policy ban on notes')

  await admin.query('alter table notes add column level int; create policy low on notes using (level < 1)')
  t.equal(
    await answer(ann, 'select count(*) from notes for system_time as of now()'),
    '42501',
    'a version without the column',
  )
  await admin.query('drop policy low on notes')
})

await t.test(
  'plain files keep their grants when they become Iceberg, and an unreadable table stops no grant',
  async (t) => {
    const [plain, broken] = ['plain', 'broken.parquet'].map((name) => path.join(gateway.warehouse, name))
    fs.cpSync(path.join(gateway.warehouse, 'customers.parquet'), path.join(plain, 'part.parquet'))
    fs.writeFileSync(broken, 'not Parquet')
    await admin.query('invalidate metadata; create user dan; grant select on all tables in schema public to dan')
    t.not(await answer(admin, 'revoke all on broken from dan'), 'done')
    await admin.query('alter table plain execute convert_to_iceberg()')
    t.equal(await answer(await gateway.connect({ user: 'dan' }), 'select count(*) from plain'), '120')
    fs.rmSync(broken)
  },
)

await t.test('a revoke reaches open transactions and prepared statements', async (t) => {
  const prepared = { name: 'counting', text: 'select count(*) from orders' }
  for (const opening of ['begin isolation level repeatable read', "begin; alter role ann password 'x'"]) {
    await admin.query('grant select on orders to loaders; grant loaders to ann')
    await ann.query(opening)
    t.equal(await answer(ann, prepared), '2000')
    await admin.query('revoke loaders from ann')
    t.equal(await answer(ann, prepared), '42501', opening)
    await ann.query('rollback')
  }
})

await t.test("a dropped role's session gets nothing from its successor", async (t) => {
  await admin.query('create user brief; create role hat role brief')
  const brief = await gateway.connect({ user: 'brief' })
  await brief.query('set role hat')
  await admin.query('drop role hat; create role hat superuser')
  t.equal(await answer(brief, 'select count(*) from orders'), '42501')
  t.equal(await answer(brief, 'reset role; select current_user'), 'brief')
  await admin.query('drop role brief; create user brief superuser')
  t.equal(await answer(brief, 'select count(*) from orders'), '42501')
  t.equal(await answer(brief, 'set session authorization postgres; select count(*) from orders'), '42501')
})

await t.test('another gateway has the same roles and rules', async (t) => {
  const second = await startTestGateway(t, { warehouse: gateway.warehouse })
  await admin.query('create user cy; grant select on notes to cy')
  const [cy, otherAnn, otherAdmin] = await Promise.all(
    ['cy', 'ann', 'postgres'].map((user) => second.connect({ user })),
  )
  t.same(
    [await answer(cy, 'select count(*) from notes'), await answer(otherAnn, 'select count(*) from notes')],
    ['0', '5'],
  )
  await otherAdmin.query('begin; grant insert on notes to cy')
  await admin.query('revoke select on notes from cy')
  t.equal(await answer(otherAdmin, 'commit'), '40001', 'a grant does not bring back what was revoked meanwhile')
})
