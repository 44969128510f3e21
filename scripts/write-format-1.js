// Usage: node scripts/write-format-1.js <built checkout of 631e159>
// Has that release write fixtures/format-1, the warehouse that test/compatibility/format-1.test.js opens.
import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import pg from 'pg'
import { defer, scope, scratchFolder } from './harness/cleanup.js'
import { startGateway } from './harness/gateway.js'
import { ROOT } from './harness/install.js'
import { run } from './harness/processes.js'

const RELEASE = '631e159'
const FIXTURE = path.join(ROOT, 'fixtures/format-1')
/** Iceberg records absolute locations, so this one is in the fixture. Lakewire finds the files of a table that has moved. */
const WAREHOUSE = '/tmp/lakewire-format-1'

const PLAIN_FILES = {
  'regions.csv': 'region,capital\nnorth,Oslo\nsouth,Rome\n',
  '_imports/rates/2025.txt': 'Exchange rates\n1;1,250;31/01/2025\n2;n/a;01/02/2025\n',
  '_imports/notes.jsonl': '{"id": 1, "note": "first"}\n',
}

// Each string is one transaction.
const ROLES = `
  create role analysts;
  comment on role analysts is 'Read the sales';
  create user ann password 'ann-password' connection limit 5 valid until '2999-01-01 00:00+00' in role analysts;
  alter role ann set max_result_rows = 500;
  alter role ann set timezone = 'Asia/Tokyo';
  create user loader password 'etl-password' createrole createdb replication bypassrls noinherit valid until 'infinity';
  alter role loader rename to etl;
  grant analysts to etl with admin true, inherit false, set false;
  create user auditor password 'auditor-password' in role pg_read_all_data;
  create user expired password 'expired-password' valid until '2001-01-01 00:00+00';
  create user outsider password 'outsider-password';
  create role deputy superuser;
  create role departed;
  alter role postgres password 'postgres-password';
  revoke connect, temporary on database lake from public;
  grant connect on database lake to analysts, etl, auditor, expired;
  grant create on database lake to etl`

const SCHEMAS = `
  create schema sales;
  comment on schema sales is 'What was sold';
  grant usage on schema sales to analysts, etl;
  alter default privileges in schema sales grant select on tables to etl;
  create schema staging authorization etl;
  alter default privileges for role etl grant select on tables to analysts;
  alter default privileges for role etl grant usage on schemas to analysts;
  create schema retired`

const TYPES = `
  create table every_type (
    flag boolean, small smallint, whole integer, big bigint, single real, double double precision,
    money numeric(12,2), bare numeric, words text, short varchar(5), unbounded varchar, padded char(3), blank bpchar,
    label name, document jsonb, bytes bytea, id uuid, day date, clock time, clock0 time(0), stamp timestamp,
    stamp3 timestamp(3), instant timestamptz, instant0 timestamptz(0), wholes integer[], smalls smallint[],
    shorts varchar(5)[], region regions);
  insert into every_type values (
    true, -32768, 2147483647, 9223372036854775807, 1.5, 0.1, 1234567890.12, 1.23456789012, 'żółw', 'abcde', 'any',
    'a', 'b', 'label', '{"b": [1, 4.50], "a": null}', '\\x00ff', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '2025-01-31',
    '12:34:56.789012', '12:34:56.7', '2025-01-31 12:34:56.789012', '2025-01-31 12:34:56.789012',
    '2025-01-31 12:34:56.789012+01', '2025-01-31 12:34:56.7+01', '{1,null}', '{2,3}', '{a,"b c"}', ('east', 'Kyiv')
  ), (${Array(28).fill('null')})`

const SALES = [
  `create table sales.customers (
     id integer primary key, fullname varchar(20) not null, email text unique, manager text, fax text);
   insert into sales.customers values (1, 'Ada', 'ada@example.com', 'ann', 'none'), (2, 'Bo', 'bo@example.com', 'bob', null);
   grant select (id, fullname, manager), update (fullname) on sales.customers to analysts;
   create table sales.orders (
     id bigint not null,
     customer integer references sales.customers on delete cascade,
     region text default 'north',
     amount numeric(8,2) default 1 + 1 constraint positive check (amount > 0))
   partitioned by (region) sorted by (id desc nulls last) with ('write.parquet.compression-codec' = 'snappy');
   comment on table sales.orders is 'One row for each order';
   comment on column sales.orders.amount is 'In euros';
   create index orders_by_customer on sales.orders (customer);
   create unique index orders_by_id on sales.orders (id);
   insert into sales.orders values
     (1, 1, 'north', 10), (2, 2, 'north', 20), (3, 1, 'south', 30), (4, 1, 'south', 4000), (5, 2, 'north', 50)`,
  `alter table sales.customers rename column fullname to name;
   alter table sales.customers drop column fax;
   alter table sales.customers add column tier smallint;
   alter table sales.customers add constraint long_name check (length(name) > 2) not valid`,
  'alter table sales.orders create tag launch',
  'delete from sales.orders where id = 5',
  'alter table sales.orders create branch audit retain 36500 days',
  'update sales.orders set amount = 11 where id = 1',
  'analyze sales.orders',
]

const EVENTS = [
  `create table events (id integer, at timestamptz, kind text) partitioned by (day(at)) with (format_version = 3);
   insert into events values (1, '2025-01-01 10:00+00', 'open'), (2, '2025-01-01 11:00+00', 'click'),
     (3, '2025-01-01 12:00+00', 'close')`,
  `delete from events where id = 2;
   alter table events alter column id type bigint;
   alter table events set partitioned by (bucket(4, id), truncate(2, kind))`,
  "insert into events values (4, '2025-01-02 10:00+00', 'open')",
  'alter table events create tag good',
  'truncate events',
  "alter table events execute rollback('good')",
]

const ROW_SECURITY = `
  grant select, insert on sales.orders to analysts;
  grant update, delete on sales.orders to etl with grant option;
  set local role etl;
  grant delete on sales.orders to ann;
  reset role;
  alter table sales.orders enable row level security;
  create policy managed on sales.orders for select to analysts
    using (customer in (select id from sales.customers where manager = current_user));
  create policy modest on sales.orders as restrictive using (amount < 1000);
  create policy northern on sales.orders for insert to analysts, auditor with check (region = 'north');
  create policy amend on sales.orders for update to etl using (id > 0) with check (id < 100);
  create policy cancel on sales.orders for delete to ann using (region = 'south');
  alter table events enable row level security, force row level security;
  alter table every_type force row level security;
  grant select on regions to public`

const VIEWS = `
  create view sales.totals as select region, sum(amount) as total from sales.orders group by region;
  comment on view sales.totals is 'By region';
  comment on column sales.totals.total is 'Of all orders';
  alter view sales.totals owner to etl;
  create view sales.own_orders with (security_invoker = true) as select id from sales.orders;
  create view sales.large_totals with (security_barrier = true) as select region from sales.totals where total > 100;
  grant select on sales.totals, sales.own_orders to analysts`

const NAMES = [
  `create table drafts as select 1 as id;
   grant select on drafts to analysts;
   create view of_drafts as select id from drafts;
   create table "Odd name/ü" as select 'odd'::text as "Odd column";
   create table purged (id integer);
   create table unpurged with ('gc.enabled' = 'false') as select 7 as id;
   create view dropped_view as select 1`,
  `alter table drafts rename to published;
   alter table published set schema sales;
   create table drafts (title text);
   drop table purged, unpurged;
   drop view dropped_view;
   drop schema retired;
   drop role departed`,
]

const FILE_TABLES = [
  `create external table rates (id integer, rate numeric(6,3), day date) stored as csv location '_imports/rates'
     with (delimiter = ';', skip = 1, header = false, "null" = 'n/a', decimal_separator = ',', date_format = 'DD/MM/YYYY');
   create external table notes location '_imports/notes.jsonl';
   create external table archive stored as iceberg location 'unpurged';
   grant select on rates to analysts`,
  'alter table converted execute convert_to_iceberg',
]

const PINS = `
  alter table regions set cached;
  alter table every_type set cached where bytes = '\\x00ff' and double < 0.5;
  alter table sales.orders set cached where region in ('south', 'west') and id >= 3`

const BY_ETL = `
  create table staging.spending as
    select c.name, sum(o.amount) as spent from sales.orders o join sales.customers c on c.id = o.customer
    where o.region in (select region from regions) group by c.name`

/** Changes a table and the metastore together, which takes two versions of the metastore. */
const LAST_TRANSACTION = `
  insert into drafts values ('pending');
  create view decided as select title from drafts`

async function throughRestCatalog(httpUrl) {
  async function call(method, route, body, headers = { 'content-type': 'application/json' }) {
    const response = await fetch(`${httpUrl}iceberg/v1/${route}`, { method, headers, body })
    const text = await response.text()
    assert(response.ok, `${method} ${route}: ${text}`)
    return text && JSON.parse(text)
  }
  const post = (route, body) => call('POST', route, JSON.stringify(body))
  const namespace = ['ext', 'eu']
  const inside = `namespaces/${namespace.join('%1F')}`
  const id = { id: 1, name: 'id', required: true, type: 'long', doc: 'From the sensor' }
  const unit = { id: 2, name: 'unit', required: false, type: 'string', 'write-default': 'kelvin' }
  const map = { type: 'map', 'key-id': 4, key: 'string', 'value-id': 5, value: 'int', 'value-required': false }
  const schemaOf = (...fields) => ({ type: 'struct', 'schema-id': 0, fields })
  const view = (name, dialect, sql) =>
    post(`${inside}/views`, {
      name,
      schema: schemaOf(id),
      properties: { comment: `In ${dialect}` },
      'view-version': {
        'version-id': 1,
        'timestamp-ms': Date.now(),
        'schema-id': 0,
        summary: {},
        representations: [{ type: 'sql', sql, dialect }],
        'default-namespace': namespace,
      },
    })

  await post('namespaces', { namespace, properties: { comment: 'Europe', steward: 'ann' } })
  await post(`${inside}/tables`, {
    name: 'readings',
    schema: schemaOf(id, unit, { id: 3, name: 'tags', required: false, type: map }),
    properties: { 'format-version': '3', origin: 'sensors' },
  })
  await view('high', 'spark', 'SELECT `id` FROM readings WHERE id > 1')
  await view('doubled', 'postgresql', 'select id * 2 from readings')
  await post(`${inside}/tables`, { name: 'staged', schema: schemaOf(id), 'stage-create': true })

  const dropped = await post(`${inside}/tables`, { name: 'forgotten', schema: schemaOf(id) })
  await call('DELETE', `${inside}/tables/forgotten`)
  await post(`${inside}/register`, { name: 'registered', 'metadata-location': dropped['metadata-location'] })

  // The first token leaves the gateway's public key in the warehouse.
  const login = { grant_type: 'client_credentials', client_id: 'etl', client_secret: 'etl-password' }
  await call('POST', 'oauth/tokens', new URLSearchParams(login), {})
}

async function connect(address, user) {
  const client = new pg.Client({ ...address, user, application_name: 'write-format-1' })
  await client.connect()
  defer(() => client.end())
  return client
}

async function fill(program) {
  const configuration = path.join(scratchFolder('configuration'), 'lakewire.json')
  // The query log and lineage are then written once, at shutdown.
  const settings = { cache: { folder: scratchFolder('cache') }, query_log: { flush_interval: '1h' } }
  fs.writeFileSync(configuration, JSON.stringify(settings))
  const flags = ['--port', '0', '--config', configuration]
  const { address, httpUrl } = await startGateway(WAREHOUSE, { program, flags })

  const postgres = await connect(address, 'postgres')
  for (const sql of [ROLES, SCHEMAS, TYPES, SALES, EVENTS, ROW_SECURITY, VIEWS, NAMES, FILE_TABLES, PINS].flat()) {
    await postgres.query(sql)
  }
  await throughRestCatalog(httpUrl)
  await postgres.query(`insert into "ext.eu".readings (id, tags) values (1, '{"a": 1}'), (2, null)`)
  await (await connect(address, 'etl')).query(BY_ETL)

  const ann = await connect(address, 'ann')
  await ann.query('select id from sales.published')
  await assert.rejects(ann.query('select email from sales.customers'), { code: '42501' })
  await assert.rejects(connect(address, 'outsider'), { code: '42501' })
  await postgres.query(LAST_TRANSACTION)
}

/** Leaves the metastore as a gateway does that is killed between a table's commit and the record of its outcome. */
function removeOutcome() {
  const folder = path.join(WAREHOUSE, '_lakewire/catalog')
  const newest = fs.readdirSync(folder).length
  assert(JSON.parse(fs.readFileSync(path.join(folder, `v${newest - 1}.json`))).pending)
  fs.rmSync(path.join(folder, `v${newest}.json`))
}

const [checkout] = process.argv.slice(2)
assert(checkout, `usage: node scripts/write-format-1.js <built checkout of ${RELEASE}>`)
const commit = await run('git', ['-C', checkout, 'rev-parse', 'HEAD'])
assert(commit.startsWith(RELEASE), `${checkout} is not a checkout of ${RELEASE}`)

await scope(async () => {
  fs.mkdirSync(WAREHOUSE)
  defer(() => fs.rmSync(WAREHOUSE, { recursive: true }))
  const converted = {
    'converted/part-0.parquet': fs.readFileSync(path.join(checkout, 'fixtures/sample/customers.parquet')),
  }
  for (const [name, contents] of Object.entries({ ...PLAIN_FILES, ...converted })) {
    fs.mkdirSync(path.dirname(path.join(WAREHOUSE, name)), { recursive: true })
    fs.writeFileSync(path.join(WAREHOUSE, name), contents)
  }
  await scope(() => fill(path.resolve(checkout, 'bin/lakewire.js')))
  removeOutcome()
  fs.rmSync(FIXTURE, { recursive: true, force: true })
  fs.cpSync(WAREHOUSE, FIXTURE, { recursive: true })
})
