// What cannot be put to the embedded PostgreSQL for comparison. Where PostgreSQL has an answer, it is version 15's.
import { tableFromIPC } from 'apache-arrow'
import { serialize } from 'pg-protocol'
import t from 'tap'
import { startTestGateway } from '../../support/gateway.js'
import { bodiesOf, codesOf, diagnosticOf, frame, int32, RawClient, startupPacket } from '../../support/raw-client.js'

const ENDLESS = 'select count(*) from orders a, orders b, orders c, orders d where a.id + b.id + c.id = d.id * a.id'
const HUGE = 'select a.id, b.id, c.id from orders a, orders b, orders c'

const gateway = await startTestGateway(t, { options: { Max_Fallback_Rows: 4000, timezone: 'Europe/Paris' } })

async function connect(t, parameters, version) {
  const client = await RawClient.connect(gateway.port, parameters, version)
  t.teardown(() => client.end())
  return client
}

const ask = (client, sql) => client.exchange(serialize.query(sql))
const errorOf = (messages) => diagnosticOf(messages.find(({ code }) => code === 'E'))
const statusesOf = (messages) => Object.fromEntries(bodiesOf(messages, 'S').map((body) => `${body}`.split('\0')))
const show = async (client, name) => Object.values((await client.query(`show ${name}`)).rows[0])[0]
const cancel = (key) => new RawClient(gateway.port).send(frame('', int32(80877102), key)).untilClosed()

await t.test('encryption is declined, and the protocol version agreed', async (t) => {
  const client = new RawClient(gateway.port)
  t.teardown(() => client.end())
  for (const code of [80877104, 80877103]) t.equal(await client.send(frame('', int32(code))).letter(), 'N')
  const greeting = await client.exchange(startupPacket())
  t.match(codesOf(greeting), /^RS+KZ$/)
  t.equal(bodiesOf(greeting, 'K')[0].length, 8)

  const newer = await connect(t, { '_pq_.future': 'on' }, 0x30009)
  t.same(newer.greeting[0].body, Buffer.concat([int32(0x30002), int32(1), Buffer.from('_pq_.future\0')]))
  t.equal(bodiesOf(newer.greeting, 'K')[0].length, 36)
  t.match(errorOf((await connect(t, {}, 0x20000)).greeting), { S: 'FATAL', C: '0A000' })
})

await t.test('a bad startup is refused', async (t) => {
  const refusals = [
    [{ user: '' }, '28000'],
    [{ nope: '1' }, '42704'],
    [{ options: '-c max_fallback_rows=many' }, '22023'],
    [{ options: '-X' }, '42601'],
    [{ options: '-c timezone' }, '42601'],
    [{ replication: 'database' }, '0A000'],
  ]
  for (const [parameters, C] of refusals) t.match(errorOf((await connect(t, parameters)).greeting), { S: 'FATAL', C })
})

await t.test('malformed input drops that connection alone', async (t) => {
  const bystander = await gateway.connect()
  const inputs = [
    Buffer.concat([Buffer.from('Q'), int32(64 * 1024 * 1024 + 1)]),
    Buffer.concat([Buffer.from('E'), int32(10_001)]),
    Buffer.concat([Buffer.from('S'), int32(3)]),
    frame('?'),
  ]
  for (const input of inputs) {
    t.match(errorOf(await (await connect(t)).send(input).untilClosed()), { S: 'FATAL', C: '08P01' })
  }
  t.equal(errorOf(await new RawClient(gateway.port).send(int32(10_001)).untilClosed()).C, '08P01')
  t.same((await bystander.query('select 1 as one')).rows, [{ one: 1 }])
})

await t.test('settings come from the configuration and the startup packet, and RESET goes back to those', async (t) => {
  const client = await gateway.connect({ options: '-c search_path=a,\\ b --statement-timeout=90s -crole=pg_monitor' })
  await client.query('set max_fallback_rows = 7; set statement_timeout = 0; set timezone = utc; reset role')
  t.equal(await show(client, 'MAX_FALLBACK_ROWS'), '7')
  await t.rejects(client.query('set max_fallback_rows = -1'), { code: '22023' })
  await client.query('set role none')
  await client.query('discard all')
  const shown = []
  for (const name of ['max_fallback_rows', 'statement_timeout', 'timezone', 'search_path', 'role']) {
    shown.push(await show(client, name))
  }
  t.same(shown, ['4000', '90s', 'Europe/Paris', 'a, b', 'pg_monitor'])
  const { rows } = await client.query('show all')
  t.match(
    rows.find(({ name }) => name === 'max_fallback_rows'),
    { setting: '4000', description: /rows/ },
  )
})

await t.test('a role that logs in cannot become another', async (t) => {
  await (await gateway.connect()).query('create role analyst login')
  const client = await gateway.connect({ user: 'analyst' })
  await t.rejects(client.query('set role postgres'), { code: '42501' })
  await t.rejects(client.query('set session authorization postgres'), { code: '42501' })
  await t.rejects(client.query("select set_config('role', 'postgres', false)"), { code: '42501' })
  t.equal(await show(await gateway.connect({ user: 'anyone' }), 'session_authorization'), 'postgres')
})

await t.test('ParameterStatus follows changes and their rollback', async (t) => {
  const client = await connect(t, { application_name: 'app' })
  t.has(statusesOf(client.greeting), { application_name: 'app', client_encoding: 'UTF8', is_superuser: 'on' })
  const changes = await ask(client, 'begin; set datestyle = german; set role pg_monitor')
  t.same(statusesOf(changes), { DateStyle: 'German, DMY', is_superuser: 'off' })
  t.same(statusesOf(await ask(client, 'select nope')), { DateStyle: 'ISO, MDY', is_superuser: 'on' })
  t.same(statusesOf(await ask(client, "rollback; set application_name = 'app'")), {})
})

await t.test('text is converted to and from the client encoding', async (t) => {
  const client = await connect(t, { client_encoding: 'windows-1252' })
  const latin1 = (text) => Buffer.from(text, 'latin1')
  const simple = await client.exchange(frame('Q', latin1("select '\x80' || ascii('\x80') as \xe9\0")))
  t.equal(bodiesOf(simple, 'T')[0][2], 0xe9)
  t.same(bodiesOf(simple, 'D')[0].subarray(6), latin1('\x808364'))

  async function binary(text, value) {
    const bind = serialize.bind({ values: [latin1(value)], binary: true })
    return client.exchange(serialize.parse({ text }), bind, serialize.execute(), serialize.sync())
  }
  const [row] = bodiesOf(await binary('select row(length($1), 200, array[$1])', '\x80\xe9'), 'D')
  const array = [1, 0, 25, 1, 1, 2]
  t.same(
    row.subarray(6),
    Buffer.concat([...[3, 23, 4, 2, 23, 4, 200, 1009, 26, ...array].map(int32), latin1('\x80\xe9')]),
  )
  t.equal(errorOf(await binary('select $1::text', '\x81')).C, '22P05')

  t.equal(errorOf(await ask(client, "set names 'latin1'; select chr(8364)")).C, '22P05')
  t.same(bodiesOf(await ask(client, "copy (select chr(233)) to stdout (encoding 'utf8')"), 'd'), [Buffer.from('é\n')])
  t.equal(errorOf(await ask(client, "set client_encoding = 'klingon'")).C, '22023')
})

await t.test('a cancel needs the right key, and stops a result that is streaming', async (t) => {
  const client = await connect(t, {}, 0x30002)
  const [key] = bodiesOf(client.greeting, 'K')
  await client.send(serialize.query('select id from orders, (select pg_sleep(0.2)) nap limit 1')).until('T')
  await cancel(Buffer.concat([key.subarray(0, 4), Buffer.alloc(32)]))
  t.equal(codesOf(await client.until('Z')), 'DCZ')

  await client.send(serialize.query(HUGE)).until('D')
  await cancel(key)
  t.match(errorOf(await client.until('Z')), { C: '57014', M: /user request/ })
  await cancel(key)
  t.equal(codesOf(await ask(client, 'select 1')), 'TDCZ', 'a cancel between statements does nothing')
})

await t.test('a timeout fails the cursor that it stops, and no other', async (t) => {
  const client = await gateway.connect()
  await client.query(`begin; declare a cursor for select id from orders order by id; declare b cursor for ${ENDLESS}`)
  await client.query('fetch a; savepoint s')
  await t.rejects(client.query('set statement_timeout = 200; fetch b'), { code: '57014', message: /statement timeout/ })
  await client.query('rollback to s')
  t.same((await client.query('fetch a')).rows, [{ id: 2 }])
  await t.rejects(client.query('fetch b'), { code: '55000' })
})

await t.test('a cursor forgets its rows once they outgrow its budget', async (t) => {
  const client = await gateway.connect()
  await client.query(`begin; declare c cursor for ${HUGE}; move 10 c; move backward 5 c; move 50000 c`)
  await t.rejects(client.query('fetch prior c'), { code: '55000', hint: /SCROLL/ })
  await client.query(`rollback; begin; declare c scroll cursor for ${HUGE}; move 50000 c; move backward 5 c`)
  await t.rejects(client.query('move 600000 c; fetch prior c'), { code: '54000' })
})

await t.test('Flush delivers without Sync, and a long pipeline is answered in order', async (t) => {
  const client = await connect(t)
  const parse = serialize.parse({ text: 'show timezone' })
  t.equal(codesOf(await client.send(parse, serialize.flush()).until('1')), '1')
  const round = Buffer.concat([serialize.bind({ portal: 'p'.repeat(1000) }), serialize.sync()])
  client.send(...Array(1000).fill(round), serialize.query(''))
  t.equal(codesOf(await client.until('I')), `${'2Z'.repeat(1000)}I`)
})

await t.test('a stale statement fails under the name by which drivers know to prepare it again', async (t) => {
  const client = await gateway.connect()
  const query = { name: 'all', text: 'select * from growing' }
  await client.query('create temp table growing (a int)')
  await client.query(query)
  await client.query('alter table growing add b int')
  await t.rejects(client.query(query), { code: '0A000', routine: 'RevalidateCachedQuery' })
  await client.query('deallocate all')
  await t.rejects(client.query(query), { code: '26000', routine: 'FetchPreparedStatement' })
})

await t.test('messages outside a transaction neither start its timeout nor end idleness', async (t) => {
  const [client, observer] = [await connect(t), await gateway.connect()]
  const pid = bodiesOf(client.greeting, 'K')[0].readInt32BE()
  const stateOf = async () => (await observer.query('select state from pg_stat_activity where pid = $1', [pid])).rows
  await ask(client, 'set transaction_timeout = 50')
  client.send(frame('d', 'left over'), frame('c'))
  await observer.query('select pg_sleep(0.1)')
  t.same(await stateOf(), [{ state: 'idle' }])
  await client.send(serialize.close({ type: 'S', name: 'none' }), serialize.flush()).until('3')
  await observer.query('select pg_sleep(0.1)')
  t.equal(codesOf(await client.exchange(serialize.sync())), 'Z')
})

await t.test('deep and long statements', async (t) => {
  const client = await gateway.connect()
  const deep = `${'1+'.repeat(100_000)}1`
  for (const sql of [`select ${deep}`, `select 1; select ${deep}`, `execute p (${'1+'.repeat(8000)}1)`]) {
    await t.rejects(client.query(sql), { code: '54001' })
  }
  const padding = `/* ${'é'.repeat(20_000)} */`
  t.same((await client.query(`${padding} select 1; select 2 as two`))[1].rows, [{ two: 2 }])
  await t.rejects(client.query(`${padding} select 1; selct`), { code: '42601', position: '20018' })
})

await t.test('what is not built is refused by name', async (t) => {
  const client = await gateway.connect()
  const refusals = {
    'create temp sequence s': 'CREATE SEQUENCE',
    'drop materialized view v': 'DROP MATERIALIZED VIEW',
    'create function f() returns int begin atomic select case when true then 1 end; end': 'CREATE FUNCTION',
    'notify news': 'NOTIFY',
  }
  for (const [sql, name] of Object.entries(refusals)) {
    await t.rejects(client.query(sql), { code: '0A000', message: `${name} is not supported` })
  }
  await t.rejects(client.query("copy orders to 'orders.csv'"), { code: '42501' })
})

await t.test('COPY of a table, and as an Arrow stream', async (t) => {
  const client = await connect(t)
  const copied = async (sql) => Buffer.concat(bodiesOf(await ask(client, sql), 'd'))
  t.equal(`${await copied('copy public.orders (id) to stdout')}`.split('\n').length, 2001)

  const values = `true, 1::int2, -2, 9007199254740993, 1.5::float4, 0.1::float8, date '1969-12-31', time '00:00:01',
    timestamptz '1970-01-01 00:00:00.000001+00', (-1.5)::numeric(5, 2), 'é', '\\x01'::bytea, array[1, 2]`
  const table = tableFromIPC(
    await copied(`copy (select v.* from (values (1), (2)) n left join (select ${values}) v on n.column1 = 1
      order by n.column1) to stdout (format arrow)`),
  )
  const columns = table.schema.fields.map((_, i) => table.getChildAt(i))
  t.same(
    columns.map(({ type }) => `${type}`).join('; '),
    'Bool; Int16; Int32; Int64; Float32; Float64; Date32<DAY>; Time64<MICROSECOND>; Timestamp<MICROSECOND, UTC>; ' +
      'Decimal[5e+2]; Utf8; Binary; Utf8',
  )
  t.strictSame(
    columns.map((column) => `${column.get(0)}`),
    ['true', '1', '-2', '9007199254740993', '1.5', '0.1', '-86400000', '1000000', '0.001', '-150', 'é', '1', '{1,2}'],
  )
  t.ok(columns.every((column) => column.get(1) === null))

  const many = tableFromIPC(
    await copied('copy (select a.id from orders a, orders b where b.id <= 50) to stdout (format arrow)'),
  )
  t.equal(
    many
      .getChild('id')
      .toArray()
      .reduce((sum, id) => sum + id),
    50 * 2001 * 1000,
  )
  t.equal(tableFromIPC(await copied('copy (select 1 as a where false) to stdout (format arrow)')).numCols, 1)
  t.equal(errorOf(await ask(client, "copy (select date 'infinity') to stdout (format arrow)")).C, '22000')
})
