import t from 'tap'
import { SqlError } from '../../../dist/common/errors/index.js'
import { TYPES } from '../../../dist/common/types/index.js'
import { caller, column, openEmbeddedPostgres, table, textOf } from './harness.js'

const address = { kind: 'composite', fields: [column('city', 'text'), column('zip', 'int4')] }
const orders = table(
  'orders',
  [
    column('id', 'int4', { required: true }),
    column('Price', { kind: 'numeric', precision: 9, scale: 2 }, { comment: "it's \\ net" }),
    column('status', 'text'),
    column('stops', { kind: 'array', element: address }),
  ],
  { comment: 'What was sold', estimatedRows: 2000 },
)
const broken = { schema: 'public', name: 'broken', error: new SqlError('data_corrupted', 'bad footer in "b.parquet"') }
const LISTING = { tables: [orders], unreadable: [broken] }

const { embedded, publish, stream, rows, value } = await openEmbeddedPostgres(LISTING)
t.teardown(() => embedded.close())
t.afterEach(() => publish(LISTING))

const analyse = (sql, as = caller(), types = []) => embedded.analyse(sql, types, as)
const binary = (sql) => stream(sql, caller(), { formats: ['binary'] })
const fails = (t, promise, code, message = code) => t.rejects(promise, { code }, message)
const CANCELLED = new SqlError('query_canceled', 'canceling statement due to user request')

t.setTimeout(300_000)

t.test('shadow tables look like ordinary tables', async (t) => {
  t.same(
    await rows(`select attname, format_type(atttypid, atttypmod), attnotnull, col_description(attrelid, attnum)
      from pg_attribute where attrelid = 'orders'::regclass and attnum > 0 order by attnum`),
    [
      ['id', 'integer', 't', null],
      ['Price', 'numeric(9,2)', 'f', "it's \\ net"],
      ['status', 'text', 'f', null],
      ['stops', 'orders_stops[]', 'f', null],
    ],
  )
  t.same(await rows("select relkind, reltuples, obj_description(oid) from pg_class where relname = 'orders'"), [
    ['r', '2000', 'What was sold'],
  ])
})

t.test('shadow tables follow the listing, and unchanged ones keep their OIDs', async (t) => {
  const oid = await value("select 'orders'::regclass::oid")
  const clash = table('orders_stops', [column('n', 'int8')])
  const far = table('a "b"', [column('n', 'date')], { schema: 'Far away' })
  publish({ schemas: ['public', 'Far away'], tables: [{ ...orders, comment: undefined, estimatedRows: 5 }, far] })
  t.same(await rows("select oid, reltuples, obj_description(oid) from pg_class where relname = 'orders'"), [
    [oid, '5', null],
  ])
  t.match(await analyse('table "Far away"."a ""b"""'), { tables: [{ table: far, columns: ['n'] }] })

  publish({ tables: [orders, clash] })
  t.equal(await value('select pg_typeof((select stops from orders))'), 'orders_stops1[]')
  t.same(await rows("select from pg_namespace where nspname = 'Far away'"), [])
  publish({})
  await fails(t, analyse('table orders'), '42P01')
})

t.test('a column may have the name of a system column', async (t) => {
  const boxes = table('boxes', [column('xmin', 'float8', { required: true, comment: 'West' }), column('xmax', 'text')])
  publish({ tables: [boxes] })
  const sql = 'select xmax from boxes where xmin > 1'
  const [shadow] = (await analyse(sql)).tables
  t.same(shadow.columns, ['xmin', 'xmax'])
  const inputs = [{ kind: 'shadow', shadow, rows: binary("values (1::float8, 'a'), (2, 'b')") }]
  t.same(await rows(sql, caller(), { inputs }), [['b']])
})

t.test('only the queries that name an unreadable table fail, with its error', async (t) => {
  const wide = table(
    'wide',
    Array.from({ length: 1601 }, (_, i) => column(`c${i}`, 'int4')),
  )
  publish({ tables: [wide, orders, table('t', [], { schema: 'pg_catalog' })], unreadable: [broken] })
  for (const sql of ['table broken', 'select x from orders, public.broken', 'select count(*) from "broken"']) {
    await t.rejects(analyse(sql), { code: 'XX001', message: 'bad footer in "b.parquet"' }, sql)
  }
  await t.rejects(analyse('select c1 from wide'), { code: '54011', message: /cannot read table "wide"/ })
  await fails(t, analyse('select broken from orders'), '42703')
  t.equal(await value("select count(*) from pg_tables where tablename in ('broken', 'orders', 't')"), '2')
})

t.test('analysis describes a query and evaluates none of it', async (t) => {
  const analysis = await analyse('select "Price", $2 from orders where status = $1 and id > 1 / 0', caller(), [0, 21])
  t.same(analysis.parameterTypes, [25, 21])
  t.match(analysis.columns, [{ name: 'Price', typeOid: 1700, typmod: (9 << 16) + 2 + 4, columnNumber: 2 }, {}])
  t.match(analysis.tables, [{ table: orders, columns: ['id', 'Price', 'status'] }])
  t.ok(analysis.plan)
  await t.rejects(analyse("select 'é', statu from orders"), {
    diagnostic: { code: '42703', position: 13, hint: /orders.status/ },
  })
  t.match((await analyse('delete from orders')).change, { command: 'DELETE' })
  await fails(t, analyse(`select ${'id+'.repeat(100_000)}1 from orders`), '54001')
  t.ok((await analyse(`select from orders where id in (${Array.from({ length: 20_000 }, (_, i) => i)})`)).plan)
})

t.test('the plan cache', async (t) => {
  const sql = "select from orders where date '01/02/2020' < now()"
  const first = await analyse(sql)
  t.equal(await analyse(sql, caller({ settings: { application_name: 'x' } })), first)
  t.not(await analyse(sql, caller({ settings: { datestyle: 'ISO, DMY' } })), first)
  t.not(await analyse(sql, caller({ role: 'pg_monitor' })), first)
  const inferred = await analyse('select $1 + 1')
  t.equal(await analyse('select $1 + 1', caller(), inferred.parameterTypes), inferred)
  publish(LISTING)
  t.equal(await analyse(sql), first, 'an equal listing changes nothing')
  publish({ tables: [orders] })
  t.not(await analyse(sql), first)
  for (const literal of ["'now'", "' Today 10:00'", "E'n\\ow'", "E'\\156ow'", "U&'\\006Eow'", "'no'\n'w'"]) {
    const timely = `select ${literal}::timestamp`
    t.not(await analyse(timely), await analyse(timely), literal)
  }
  for (const timely of ["select '10:00'::timetz", "select time(3) /* local */ with time zone '10:00'"]) {
    t.not(await analyse(timely), await analyse(timely), timely)
  }
  for (const timeless of ["select 1 -- 'now'", 'select 1 as today', `select 'it''s' as "now" /* timetz */`]) {
    t.equal(await analyse(timeless), await analyse(timeless), timeless)
  }
})

t.test('a query is known to be long by the functions that it calls', async (t) => {
  t.ok((await analyse("select PG_SLEEP_FOR('1 ms')")).sleeps)
  t.notOk((await analyse("select 'pg_sleep' as pg_sleep -- pg_sleep(1)")).sleeps)
})

t.test('privileges are those of the current role', async (t) => {
  const monitor = caller({ role: 'pg_monitor' })
  await t.rejects(rows('select count(*) from orders', monitor), { message: 'permission denied for table orders' })
  const check = async (sql, as) => embedded.checkPrivileges(await analyse(sql, as), as)
  await fails(t, check('select subconninfo from pg_subscription', monitor), '42501', 'a withheld column')
  await fails(t, check('select s from pg_subscription s', monitor), '42501', 'a whole row')
  await fails(t, check('select pg_config()', monitor), '42501', 'a withheld function')
  await t.resolves(check('select subname from pg_subscription', monitor), 'a granted column')
  await t.resolves(check('select rolname from pg_roles', monitor), 'a view reads as its owner')
  await t.resolves(check('table orders', caller({ role: 'pg_read_all_data' })))
  t.same(await Promise.all(['postgres', 'pg_monitor', 'nobody'].map((name) => embedded.findRole(name))), [
    { superuser: true },
    { superuser: false },
    undefined,
  ])
})

t.test('a query runs as its caller', async (t) => {
  const as = caller({
    user: 'pg_monitor',
    role: 'pg_read_all_stats',
    transactionStart: Date.parse('2001-02-03T20:00:00.123Z'),
    statementStart: Date.parse('2001-02-03T20:00:07.001Z'),
    settings: { timezone: 'Asia/Kolkata', statement_timeout: '7s', client_encoding: 'LATIN1', 'app.tenant': 'é' },
  })
  const expected = {
    session_user: 'pg_monitor',
    current_user: 'pg_read_all_stats',
    'now()': '2001-02-04 01:30:00.123+05:30',
    'statement_timestamp()': '2001-02-04 01:30:07.001+05:30',
    current_date: '2001-02-04',
    "date 'yesterday'": '2001-02-03',
    "clock_timestamp() > '2020-01-01'": 't',
    'pg_backend_pid()': '4242',
    'current_database()': 'lake',
    "version() ~ '^PostgreSQL 18\\.\\d+ \\(Lakewire\\)'": 't',
    "current_setting('MAX_fallback_rows')": '5000000',
    "current_setting('client_encoding')": 'LATIN1',
    'pg_client_encoding()': 'LATIN1',
    "current_setting('app.tenant')": 'é',
    "(select setting from pg_settings where name = 'statement_timeout')": '7000',
    "(select setting from pg_settings where name = 'max_fallback_rows')": '5000000',
    "upper('é') || ('Z' < 'a')": 'Étrue',
  }
  t.same(await rows(`select ${Object.keys(expected)}`, as), [Object.values(expected)])
  t.same(await rows("select session_user, user, current_setting('timezone'), current_setting('app.tenant', true)"), [
    ['postgres', 'postgres', 'UTC', null],
  ])
})

t.test('set_config holds for the statement, is reported, and is undone', async (t) => {
  const as = caller()
  const calls = `set_config('max_fallback_rows', '9', false), current_setting('max_fallback_rows'),
    set_config('statement_timeout', '5000', true), set_config('DateStyle', 'german', false), date '2020-01-02'`
  t.same(await rows(`select ${calls}`, as), [['9', '9', '5s', 'German, DMY', '02.01.2020']])
  t.same(as.assignments, [
    ['max_fallback_rows', '9', false],
    ['statement_timeout', '5000', true],
    ['DateStyle', 'german', false],
  ])
  t.equal(await value("select date '2020-01-02'"), '2020-01-02')

  const failing = caller()
  await fails(t, rows("select set_config('a.b', 'c', false), set_config('nope', '1', false)", failing), '42704')
  t.same(failing.assignments, [])
  const refusing = { ...as, events: { setConfig: () => Promise.reject(new SqlError('invalid_parameter_value', 'no')) } }
  await fails(t, rows("select set_config('max_fallback_rows', 'x', false)", refusing), '22023')
})

t.test('what would escape the session or answer wrongly is refused', async (t) => {
  const refusals = {
    "set_config('ro' || 'le', 'postgres', false)": '42501',
    "pg_catalog.set_config('Session_Authorization', 'postgres', true)": '42501',
    "set_config('debug_print_plan', 'on', true)": '0A000',
    "query_to_xml('table orders', true, true, '')": '0A000',
    "table_to_xml('orders', true, true, '')": '0A000',
    "* from ts_stat('select to_tsvector(status) from orders')": '0A000',
    "ts_rewrite('a'::tsquery, 'select status::tsquery, status::tsquery from orders')": '0A000',
    'pg_advisory_lock(1)': '0A000',
    "pg_read_file('postgresql.conf')": '42501',
    'lo_create(0)': '42501',
    "pg_toast.lakewire_deparse('', 0)": '42501',
    "pg_toast.lakewire_set_config('role', 'postgres', true)": '42501',
    "''::text::pg_node_tree": '0A000',
  }
  for (const [call, code] of Object.entries(refusals)) await fails(t, rows(`select ${call}`), code, call)
})

t.test('settings are checked and spelled by PostgreSQL', async (t) => {
  const check = (name, text, context) => embedded.checkSetting(name, text, caller(context).context)
  t.match(embedded.defaults.get('timezone'), { name: 'TimeZone', value: 'UTC', description: /time zone/ })
  t.equal(embedded.defaults.get('search_path').value, '"$user", public')
  t.match(await check('timezone', 'asia/kolkata'), { name: 'TimeZone', value: 'Asia/Kolkata' })
  t.match(await check('datestyle', 'sql', { settings: { datestyle: 'ISO, DMY' } }), { value: 'SQL, DMY' })
  t.match(await check('client_encoding', 'latin1'), { value: 'LATIN1' })
  await fails(t, check('work_mem', 'much'), '22023')
  await fails(t, check('server_version', '1'), '55P02')
  await fails(t, check('log_statement', 'all', { role: 'pg_monitor' }), '42501')
  t.equal(Buffer.from(await embedded.readZoneFile('Asia/Kolkata')).toString('latin1', 0, 4), 'TZif')
  for (const zone of ['<+03>-03', 'Asia', '../postgres.bki']) t.equal(await embedded.readZoneFile(zone), undefined)
})

t.test('parameters, formats, notices and errors', async (t) => {
  const parameters = [
    { format: 'binary', bytes: Uint8Array.of(0, 7) },
    { format: 'text', bytes: Buffer.from('é') },
    { format: 'text', bytes: null },
  ]
  const evaluation = { parameterTypes: [21, 25, 23], parameters, formats: ['binary', 'text', 'text'] }
  t.same(await textOf(stream('select $1, $2, $3', caller(), evaluation)), [['\0\x07', 'é', null]])
  const as = caller()
  await rows("select to_tsquery('english', 'the')", as)
  t.match(as.notices, [{ severity: 'NOTICE', message: /only stop words/ }])
  await t.rejects(rows("select ('{' || 1)::json"), { diagnostic: { code: '22P02', detail: /Expected string/ } })
  t.equal(await value("select pg_sleep_for('1 ms')"), '')
})

t.test('inputs are loaded for one evaluation', async (t) => {
  const inputs = [
    {
      kind: 'shadow',
      shadow: { table: orders, columns: ['status'], ungrouped: [] },
      rows: binary("select 's' || generate_series(1, 200000)"),
    },
    {
      kind: 'temporary',
      name: 'wanted',
      columns: [{ name: 's', type: TYPES.text }],
      rows: binary("values ('s7'), (null), ('s200000')"),
    },
    { kind: 'temporary', name: 'bare', columns: [], rows: binary('select from generate_series(1, 3)') },
  ]
  const sql = `select count(*), count(id), (select count(*) from pg_temp.bare),
      (select reltuples from pg_class where relname = 'orders'),
      (select attnotnull from pg_attribute where attrelid = 'orders'::regclass and attname = 'id')
    from orders join pg_temp.wanted on s = status`
  const reader = caller({ role: 'pg_read_all_data' })
  t.same(await textOf(stream(sql, reader, { inputs })), [['2', '0', '3', '2000', 't']])
  t.same(await rows("select count(*), to_regclass('pg_temp.wanted') from orders"), [['0', null]])

  const load = (shadow, sql) =>
    textOf(
      stream('select 1', caller(), {
        inputs: [{ kind: 'shadow', shadow: { ...shadow, ungrouped: [] }, rows: binary(sql) }],
      }),
    )
  await fails(t, load({ table: orders, columns: ['id'] }, 'select 1::int8'), '22P03')
  await fails(t, load({ table: orders, columns: ['id'] }, 'select 1 / 0'), '22012')
  await fails(t, load({ table: table('orders', [column('id', 'float4')]), columns: ['id'] }, 'select 1'), '40001')
  for (let i = 0; i < 210; i++) await load({ table: orders, columns: ['id'] }, 'select 1')
  t.equal(await value('select count(*) from orders'), '0')
})

t.test('idle readers hold no copy, and large results come whole', async (t) => {
  const cursors = Array.from({ length: 40 }, () => stream('select oid, proname, prosrc, proargnames from pg_proc'))
  for (const cursor of cursors) await cursor.next()
  const all = await rows("select g, repeat('x', g % 200) from generate_series(1, 60000) g")
  t.equal(all.length, 60000)
  t.ok(all.every(([g, text], i) => Number(g) === i + 1 && text.length === g % 200))
  for (const cursor of cursors) await cursor.return()
})

t.test('a busy copy blocks nobody, can be cancelled, and is replaced by its like', async (t) => {
  publish({ tables: [table('late', [column('a', address)]), orders] })
  const oids = "select oid, relname, reltype from pg_class where relnamespace = 'public'::regnamespace order by 1"
  const before = await rows(oids)
  const controller = new AbortController()
  const endless = ['select pg_sleep(1000)', 'select count(*) from pg_proc a, pg_proc b, pg_proc c, pg_proc d']
  const running = endless.map((sql) => textOf(stream(sql, caller({ signal: controller.signal }))).catch((e) => e))
  t.same(await textOf(stream(oids)), before)
  controller.abort(CANCELLED)
  t.same(await Promise.all(running), [CANCELLED, CANCELLED])
  t.same(await rows(oids), before)
  const [{ tableOid }] = (await analyse('table late')).columns
  t.equal(await value(`select ${tableOid}::regclass`), 'late', 'the analysing copy agrees')
})

t.test('an analysis that runs away is given up when it is cancelled', async (t) => {
  // Each level of BETWEEN doubles the work.
  const sql = `select ${'('.repeat(40)}true${' between true and true)'.repeat(40)}`
  const controller = new AbortController()
  const running = analyse(sql, caller({ signal: controller.signal })).catch((error) => error)
  await textOf(stream('select pg_sleep(0.1)'))
  controller.abort(CANCELLED)
  t.equal(await running, CANCELLED)
  t.ok((await analyse('select id + 2 from orders')).plan)
})
