import fs from 'node:fs'
import path from 'node:path'
import { DuckDBInstance } from '@duckdb/node-api'
import t from 'tap'
import { startTestGateway } from '../../support/gateway.js'
import { filesUnder, newFolder } from '../catalog/harness.js'

const warehouse = newFolder()
const duckdb = await (await DuckDBInstance.create()).connect()
await duckdb.run(`
  copy (select i as id, [i] as list, {'a': i} as nested, i % 2 as part from range(6) t(i))
    to '${warehouse}/plain' (format parquet, partition_by (part));
  copy (select interval 1 day as span, 1 as part) to '${warehouse}/spans' (format parquet, partition_by (part))`)

const gateway = await startTestGateway(t, { warehouse })
const client = await gateway.connect()
const notices = []
client.on('notice', ({ message }) => notices.push(message))

const column = async (text) => (await client.query({ text, rowMode: 'array' })).rows.map(([value]) => value)
const run = async (...statements) => {
  for (const statement of statements) await client.query(statement)
  return notices.at(-1)
}
const snapshotsOf = (table) => column(`select snapshot_id from "${table}$snapshots" order by committed_at`)
const idsIn = (from) => column(`select id from ${from} order by id`)

/** A table whose three snapshots each hold one row, in a file of their own. */
async function createHistory(table) {
  await run(`create table ${table} (id int, tag int)`)
  for (const id of [1, 2, 3]) await run(`insert overwrite ${table} values (${id})`)
  return snapshotsOf(table)
}

t.test('tags, branches and rollbacks', async (t) => {
  const [first] = await createHistory('refs')
  await run(
    `alter table refs create tag one as of version ${first} retain 7 days`,
    'alter table refs create branch "Three"',
  )
  await t.rejects(run('alter table refs create tag one'), { code: '42710' })
  await run('alter table refs create tag if not exists one', `alter table refs execute rollback(${first})`)
  t.strictSame(await idsIn('refs'), [1])
  t.match(await column('select summary from "refs$snapshots"'), [
    { 'lakewire.user': 'postgres', 'lakewire.query-id': /./ },
  ])
  await run('insert into refs values (4)')
  t.strictSame(await idsIn("refs for version as of 'one'"), [1])
  await run("alter table refs execute rollback(snapshot_id => 'Three')", 'alter table refs create or replace tag one')
  t.strictSame(await idsIn("refs for version as of 'one'"), [3])
  await run('alter table refs drop tag one', 'alter table refs drop tag if exists one', 'alter table refs drop tag')
  t.strictSame(await column('select name from "refs$refs" order by 1'), ['Three', 'main'])
  t.equal((await client.query('table refs')).fields.length, 1, 'without a name, it drops the column')
})

t.test('expiry keeps what is recent or referred to', async (t) => {
  const [first, , third] = await createHistory('expiry')
  await run(`alter table expiry create tag one as of version ${first}`)
  t.equal(await run('alter table expiry execute expire_snapshots'), 'expired 0 snapshots and removed 0 files')
  await run('alter table expiry execute expire_snapshots(older_than => now(), retain_last => 2)')
  t.equal((await snapshotsOf('expiry')).length, 3)
  await run("alter table expiry execute expire_snapshots(retention_threshold => '0s')")
  t.strictSame(await snapshotsOf('expiry'), [first, third])
  t.equal(filesUnder(`${warehouse}/expiry/data`).length, 2)
  t.strictSame([await idsIn("expiry for version as of 'one'"), await idsIn('expiry')], [[1], [3]])
  t.equal(await run("alter table expiry execute remove_orphan_files('0s')"), 'removed 0 orphan files')
})

t.test('an old snapshot that was current a moment ago is kept', async (t) => {
  const [, second, third] = await createHistory('aged')
  const text = fs.readFileSync(`${warehouse}/aged/metadata/v4.metadata.json`, 'utf8')
  const aged = text.replace(/(?<="timestamp-ms":)\d+/g, (ms) => ms - 30 * 86_400_000)
  fs.writeFileSync(`${warehouse}/aged/metadata/v5.metadata.json`, aged)
  await run('insert into aged values (4)', 'alter table aged execute expire_snapshots()')
  const kept = await snapshotsOf('aged')
  t.strictSame([kept.includes(second), kept.includes(third)], [false, true])
})

t.test('orphans go once they are old', async (t) => {
  await createHistory('orphans')
  const folder = `${warehouse}/orphans`
  const files = filesUnder(folder)
  fs.writeFileSync(`${folder}/data/old.parquet`, '')
  for (const file of filesUnder(folder)) fs.utimesSync(`${folder}/${file}`, 0, 0)
  fs.writeFileSync(`${folder}/data/new.parquet`, '')
  t.equal(await run('alter table orphans execute remove_orphan_files(dry_run => true)'), 'found 1 orphan file')
  t.equal(await run('alter table orphans execute remove_orphan_files'), 'removed 1 orphan file')
  t.strictSame(filesUnder(folder), [...files, 'data/new.parquet', 'metadata/v5.metadata.json'].sort())
})

/** Puts old files into a table's folder, with the given contents by path. */
function addOldFiles(table, contents) {
  for (const [file, text] of Object.entries(contents)) {
    fs.mkdirSync(path.dirname(`${warehouse}/${table}/${file}`), { recursive: true })
    fs.writeFileSync(`${warehouse}/${table}/${file}`, text)
    fs.utimesSync(`${warehouse}/${table}/${file}`, 0, 0)
  }
}

t.test('hidden paths are not orphans', async (t) => {
  await run('create table hidden as select 1 as id')
  const hidden = ['.staging/part', '_SUCCESS', '_checkpoint/offsets/1', 'data/_x=1/.part.crc', 'data/_x=1/_temporary/0']
  const orphans = ['data/_x=1/stray.parquet', 'data/stray_1.parquet']
  addOldFiles('hidden', Object.fromEntries([...hidden, ...orphans].map((file) => [file, ''])))
  await run('alter table hidden execute remove_orphan_files')
  const left = [...hidden, ...orphans].filter((file) => fs.existsSync(`${warehouse}/hidden/${file}`))
  t.strictSame(left, hidden)
})

t.test('a folder that holds another table or line of history is left alone', async (t) => {
  await createHistory('shares')
  const version = fs.readFileSync(`${warehouse}/shares/metadata/v2.metadata.json`, 'utf8')
  const others = [
    ['metadata/00001-b.metadata.json', version.replace(/(?<="table-uuid":").{8}/, '00000000'), /another table/],
    ['metadata/00001-a.metadata.json', version, /another line of history/],
    ['inner/metadata/v1.metadata.json', version, /another table/],
    ['_delta_log/00000000000000000000.json', '', /another table/],
  ]
  addOldFiles('shares', { 'data/theirs.parquet': '' })
  for (const [file, text, detail] of others) {
    addOldFiles('shares', { [file]: text })
    await t.rejects(run('alter table shares execute remove_orphan_files'), { code: '55000', detail }, file)
    t.ok(fs.existsSync(`${warehouse}/shares/data/theirs.parquet`))
    fs.rmSync(`${warehouse}/shares/${file}`)
  }
  t.equal(await run('alter table shares execute remove_orphan_files'), 'removed 1 orphan file')
})

t.test('a transaction whose files may have been removed as orphans does not commit', async (t) => {
  await run('create table busy as select 1 as id')
  const writer = await gateway.connect()
  await writer.query('begin; insert into busy select generate_series(2, 2)')
  await run("alter table busy execute remove_orphan_files(older_than => now() + interval '1 min')")
  await t.rejects(writer.query('commit'), { code: '40001', detail: /Orphan files have been removed/ })
  t.strictSame(await idsIn('busy'), [1])

  await run('create table calm as select 1 as id')
  addOldFiles('calm', { 'data/stray.parquet': '' })
  await writer.query('begin; insert into calm select generate_series(2, 2)')
  t.equal(await run('alter table calm execute remove_orphan_files'), 'removed 1 orphan file')
  await writer.query('commit')
  t.strictSame(await idsIn('calm'), [1, 2], 'the default retention fails no young transaction')
})

t.test('a branch may keep its snapshots for ever', async (t) => {
  const snapshots = await createHistory('eternal')
  const text = fs.readFileSync(`${warehouse}/eternal/metadata/v4.metadata.json`, 'utf8')
  const limits = '"max-snapshot-age-ms":9223372036854775807,"max-ref-age-ms":9223372036854775807,'
  fs.writeFileSync(`${warehouse}/eternal/metadata/v5.metadata.json`, text.replace(/(?<="main":\{)/, limits))
  await run("alter table eternal execute expire_snapshots('0s')")
  t.strictSame(await snapshotsOf('eternal'), snapshots)
})

t.test('a Parquet folder becomes an Iceberg table in place', async (t) => {
  const rows = 'select to_json(plain)::text from plain order by id'
  const before = await column(rows)
  await t.rejects(run('delete from plain'), { code: '42809' })
  await run('alter table plain execute convert_to_iceberg')
  t.strictSame(await column(rows), before)
  await run(
    'alter table plain rename id to n',
    'delete from plain where n = 3',
    'insert into plain (n, part) values (7, 1)',
  )
  t.strictSame(await column('select n::int from plain where part = 1 order by n'), [1, 5, 7])
  await t.rejects(run('alter table plain execute convert_to_iceberg'), { code: '42809' })
  await t.rejects(run('alter table spans execute convert_to_iceberg'), { code: '0A000', detail: /"span"/ })
})

t.test('bad requests are refused', async (t) => {
  await run('create table bad (id int)', "create table shared (id int) with (gc.enabled = 'false')")
  const codes = {
    'bad execute vacuum': '42883',
    'bad execute expire_snapshots(age => 1)': '42883',
    "bad execute expire_snapshots('soon')": '22007',
    "bad execute expire_snapshots('-1d')": '22023',
    'bad execute expire_snapshots(retain_last => 0)': '22023',
    'bad execute rollback': '22023',
    'bad execute rollback(1)': '42704',
    'bad create tag empty': '55000',
    'bad create tag t retain 1 year': '42601',
    'bad drop branch main': '22023',
    'bad drop branch absent': '42704',
    'absent execute expire_snapshots': '42P01',
    'pg_class execute expire_snapshots': '42809',
    'shared execute remove_orphan_files': '55000',
  }
  for (const [rest, code] of Object.entries(codes)) await t.rejects(run(`alter table ${rest}`), { code }, rest)
  await t.rejects(run('begin', 'alter table bad execute expire_snapshots'), { code: '25001' })
  await run('rollback')
})
