// Ten queries on lineitem, a gateway that has it as an Iceberg table, and DuckDB on the same files.
import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { scratchFolder } from '../../scripts/harness/cleanup.js'
import { startConfigured } from '../../scripts/harness/gateway.js'
import { connect } from '../../scripts/harness/postgres.js'
import { openDataset } from './dataset.js'

const REVENUE = 'sum(l_extendedprice * (1 - l_discount))'

export const DASHBOARD = [
  `select count(*), ${REVENUE}, avg(l_quantity), max(l_shipdate) from lineitem`,
  `select l_returnflag, l_linestatus, sum(l_quantity), ${REVENUE}, avg(l_discount), count(*) from lineitem
   where l_shipdate <= date '1998-09-02' group by 1, 2 order by 1, 2`,
  `select date_trunc('month', l_shipdate)::date, ${REVENUE} from lineitem group by 1 order by 1`,
  `select l_shipdate, count(*), sum(l_quantity) from lineitem where l_shipdate >= date '1998-01-01' group by 1 order by 1`,
  `select l_shipmode, count(*) filter (where l_receiptdate > l_commitdate), avg(l_receiptdate - l_shipdate) from lineitem
   group by 1 order by 1`,
  `select sum(l_extendedprice * l_discount) from lineitem
   where l_shipdate >= date '1994-01-01' and l_shipdate < date '1995-01-01' and l_discount between 0.05 and 0.07 and l_quantity < 24`,
  `select n_name, ${REVENUE} from lineitem join supplier on s_suppkey = l_suppkey join nation on n_nationkey = s_nationkey
   group by 1 order by 2 desc, 1 limit 10`,
  `select l_orderkey, l_linenumber, l_extendedprice, l_shipdate from lineitem where l_returnflag = 'R'
   order by l_extendedprice desc, l_orderkey, l_linenumber limit 20`,
  'select distinct l_shipmode, l_shipinstruct from lineitem order by 1, 2',
  `select l_discount, count(distinct l_shipmode), ${REVENUE} from lineitem group by 1 order by 1`,
]

const COLUMNS = `l_partkey, l_suppkey, l_linenumber, l_quantity, l_extendedprice, l_discount, l_tax, l_returnflag, l_linestatus,
  l_shipdate, l_commitdate, l_receiptdate, l_shipinstruct, l_shipmode, l_comment`

/** DuckDB's averages are floats. */
const RELATIVE_TOLERANCE = 1e-12

function sameValue(actual, expected) {
  if (typeof expected !== 'number') return actual === expected
  return Math.abs(actual - expected) <= RELATIVE_TOLERANCE * Math.abs(expected)
}

export function checkRows(actual, expected, sql) {
  const same = (row, i) =>
    row.length === expected[i].length && row.every((value, j) => sameValue(value, expected[i][j]))
  assert.ok(actual.length === expected.length && actual.every(same), `the answer is not DuckDB's: ${sql}`)
}

/** `tables()` lists the Parquet files as they are now. `append(n)` adds a copy of the nth hundredth of the orders. */
export async function startDashboard(scale) {
  const dataset = await openDataset('tpch', scale)
  const warehouse = scratchFolder('warehouse')
  const names = ['lineitem', 'supplier', 'nation']
  for (const name of names) fs.symlinkSync(path.join(dataset.warehouse, name), path.join(warehouse, `given_${name}`))
  // Below scale 1 the table is too small to be split by default.
  const options = { data_cache: 'off', ...(scale < 1 && { query_cache_split_size: '1MB' }) }
  const { address } = await startConfigured(warehouse, { cache: { folder: scratchFolder('cache') }, options })
  const client = await connect(address)
  // The dataset's tables belong to PyIceberg's catalog, and are never changed.
  for (const name of names) await client.query(`create table ${name} as table given_${name}`)

  function filesOf(name) {
    const files = fs.readdirSync(path.join(warehouse, name), { recursive: true })
    return files.filter((file) => file.endsWith('.parquet')).map((file) => path.join(warehouse, name, file))
  }
  return {
    address,
    client,
    tables: () => Object.fromEntries(names.map((name) => [name, filesOf(name)])),
    append: (n) =>
      client.query(`insert into lineitem (l_orderkey, ${COLUMNS}) select -l_orderkey, ${COLUMNS} from lineitem
        where l_orderkey > 0 and l_orderkey / 32 % 100 = ${n % 100}`),
  }
}
