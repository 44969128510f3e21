// Exact sums of a quotient over TPC-H's lineitem, against DuckDB, which sums doubles.
import { createHash } from 'node:crypto'
import { runQuerySuite } from '../support/query-suite.js'

const QUERIES = [
  'select sum(l_extendedprice / l_quantity) from lineitem',
  'select l_returnflag, sum(l_extendedprice / (1 + l_tax)) from lineitem group by l_returnflag order by l_returnflag',
]

const SUITE = {
  benchmark: 'tpch',
  maxFallbackRows: 0,
  maxEach: 3,
  indexes: [],
  queries: QUERIES.map((sql, i) => ({
    number: i + 1,
    sql,
    key: createHash('sha256').update(sql).digest('hex').slice(0, 16),
  })),
}

export default (options) => runQuerySuite(SUITE, options)
