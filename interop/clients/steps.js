// What each client is made to do. A step is a command for the client's program, which connects, acts and prints:
//
//   version                   the client's version
//   schemas, tables, columns  the schemas, the tables and views of sales and the columns of sales.orders,
//                             by the client's own means
//   query SQL                 the rows
//   parameters SQL            the rows of seven runs, with (run * 1000, 'Zürich', 2024-03-01, 500.25)
//   page SQL                  the rows, fetched a thousand at a time
//   recover SQL NEXT          the SQLSTATE that SQL fails with, then the rows of NEXT on the same connection
//   cancel SQL NEXT           the same, cancelling SQL after a second
//
// `shows` must match the output, so that two empty outputs do not pass as equal.
import { environmentFor } from '../../scripts/harness/postgres.js'

const STEP_TIMEOUT_MS = 60_000

const COUNT = 'select count(*) from sales.orders'
const ENDLESS = 'select count(*) from sales.orders a, sales.orders b where (a.id * b.id) % 7 = 3'

const CATALOG_STEPS = [
  {
    name: 'schemas',
    sql: `select schema_name from information_schema.schemata where schema_name !~ '^pg_' order by 1`,
    shows: /public.*sales/s,
  },
  {
    name: 'tables',
    sql: `select table_name, table_type from information_schema.tables where table_schema = 'sales' order by 1`,
    shows: /^(?=.*Regions)(?=.*\borders)(?=.*large_orders)/s,
  },
  {
    name: 'columns',
    sql: `select column_name, data_type, numeric_precision, numeric_scale, is_nullable from information_schema.columns
      where table_schema = 'sales' and table_name = 'orders' order by ordinal_position`,
    shows: /amount[^\n]*numeric.*shipped_at[^\n]*timestamp/is,
  },
]

const QUERY_STEPS = [
  {
    name: 'comments and row estimates',
    command: [
      'query',
      `select obj_description(oid, 'pg_class') as about_table, col_description(oid, 4) as about_amount, reltuples::bigint
        from pg_class where oid = 'sales.orders'::regclass`,
    ],
    shows: /each order.*euros.*100000/s,
  },
  { name: 'types', command: ['query', 'select * from sales.orders where id < 9 order by id'], shows: /東京/ },
  { name: 'views', command: ['query', 'select * from sales.large_orders order by id limit 5'], shows: /2690.*2694/s },
  { name: 'quoted names', command: ['query', 'select * from sales."Regions" order by "Name"'], shows: /Oslo/ },
  { name: 'nested types', command: ['query', 'select * from customers order by id'], shows: /Sentrum.*nps/s },
  {
    name: 'parameters',
    command: [
      'parameters',
      `select * from sales.orders where id > $1 and region = $2 and ordered_on >= $3 and amount < $4
        order by id limit 3`,
    ],
    shows: /^(.*Zürich.*\n){21}/m,
  },
  {
    name: 'pages',
    command: ['page', 'select id, region, amount, ordered_on from sales.orders order by id'],
    shows: /\b99999\b/,
  },
  { name: 'cancel', command: ['cancel', ENDLESS, COUNT], shows: /(57014|cancelled).*100000/s },
  {
    name: 'recovery from an unknown column',
    command: ['recover', 'select nothing from sales.orders', COUNT],
    shows: /42703.*100000/s,
  },
  {
    name: 'recovery from a division by zero',
    command: ['recover', 'select sum(1 / (id - 70000)) from sales.orders', COUNT],
    shows: /22012.*100000/s,
  },
]

/** A client with no calls of its own for the catalog reads information_schema. */
export function stepsOf({ browsesCatalog, without = [] }) {
  const catalogSteps = CATALOG_STEPS.map((step) => ({
    ...step,
    command: browsesCatalog ? [step.name] : ['query', step.sql],
  }))
  return [...catalogSteps, ...QUERY_STEPS].filter((step) => !without.includes(step.name))
}

/** The spawn options of a client's program. */
export function stepOptions(address) {
  const env = { ...environmentFor(address), TZ: 'UTC', LC_ALL: 'C.UTF-8' }
  return { env, timeout: STEP_TIMEOUT_MS, killSignal: 'SIGKILL' }
}
