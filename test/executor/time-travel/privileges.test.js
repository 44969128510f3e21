import t from 'tap'
import { Sections } from '../../../dist/lake/metastore/index.js'
import { CatalogSnapshot, Numbering } from '../../../dist/postgres/embedded/catalog-snapshot.js'
import { prepareThreads } from '../../../dist/postgres/embedded/saved-directory.js'
import { analyse } from '../../../dist/postgres/embedded/thread/analyse.js'
import { onRealTables } from '../../../dist/postgres/embedded/thread/hidden-privileges.js'
import { Objects } from '../../../dist/postgres/embedded/thread/objects.js'
import { Postgres } from '../../../dist/postgres/embedded/thread/postgres.js'
import { checkPrivileges } from '../../../dist/postgres/embedded/thread/privileges.js'
import { caller, column, table } from '../../postgres/embedded/harness.js'

const columns = (...names) => names.map((name) => column(name, 'int4'))
const hidden = (name, as, names, fieldIds) =>
  table(name, columns(...names), { schema: 'h', fieldIds, standsFor: { schema: 'public', name: 'staff', as } })

// Since the past version, `a` was renamed to `salary`, `b` was renamed to `a`, and `c` was dropped.
const tables = [
  table('staff', columns('a', 'salary'), { fieldIds: [2, 1] }),
  hidden('past', 'version', ['a', 'b', 'c'], [1, 2, 3]),
  hidden('files', 'metadata', ['size']),
]

const postgres = await Postgres.start(await prepareThreads())
t.teardown(() => postgres.pglite.close())
const objects = new Objects(postgres)
const numbering = new Numbering()
const snapshotOf = (some) =>
  CatalogSnapshot.EMPTY.following(
    { schemas: ['public', 'h'], tables: some, unreadable: [], sections: Sections.EMPTY },
    numbering,
  )
const whole = snapshotOf(tables)
objects.change(whole.changesSince(CatalogSnapshot.EMPTY))
postgres.run('create role reader')

function allowed(sql) {
  const { context } = caller({ role: 'reader' })
  const { needs } = analyse(postgres, objects, { sql, parameterTypes: [], context })
  try {
    checkPrivileges(postgres, onRealTables(postgres, objects, needs, 'reader'), 'reader')
    return true
  } catch (error) {
    if (error.message === 'permission denied for table staff') return false
    throw error
  }
}

const PROBES = {
  count: 'select count(*) from h.past',
  a: 'select a from h.past',
  b: 'select b from h.past',
  c: 'select c from h.past',
  row: 'select past from h.past',
  metadata: 'select count(*) from h.files',
}

function allowedAfter(sql) {
  postgres.run(sql)
  return Object.keys(PROBES).filter((name) => allowed(PROBES[name]))
}

t.test('hidden tables follow the grants and the row security of the real one', async (t) => {
  t.same(allowedAfter('revoke all on public.staff from reader'), [])
  t.same(allowedAfter('grant select (a) on public.staff to reader'), ['count', 'b'])
  t.same(allowedAfter('grant select (salary) on public.staff to reader'), ['count', 'a', 'b', 'metadata'])
  t.same(allowedAfter('grant select on public.staff to reader'), Object.keys(PROBES))
  t.same(allowedAfter('alter table public.staff enable row level security'), [])
  t.same(allowedAfter('alter role reader bypassrls'), Object.keys(PROBES))
})

t.test('a table that comes and goes keeps its OIDs', async (t) => {
  const oids = () => postgres.run(`select oid, reltype, relnamespace from pg_class where relname = 'past'`)
  const before = oids()
  const without = snapshotOf(tables.slice(0, 1))
  objects.change(without.changesSince(whole))
  objects.change(whole.changesSince(without))
  t.same(oids(), before)
})
