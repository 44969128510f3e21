// The tables of generated queries. They are small, and full of nulls, duplicates and values at the edges of their types.
import { dice } from '../../../lake/table/harness.js'

const words = (text) => text.split(/\s+/)

/** Each column's declaration, its type in the generator, and its values. `odd` values are only in the table `odd`. */
const COLUMNS = {
  k: { declared: 'integer', type: 'int', values: words('-1 0 1 2 3 3 5 7') },
  g: {
    declared: 'bigint',
    type: 'bigint',
    values: words('0 -7 1000 3000000001 9007199254740992 9007199254740993 1234567890123456789 1234567890123456790'),
    odd: words('9223372036854775807 -9223372036854775807'),
  },
  n: { declared: 'numeric(8,2)', type: 'numeric', values: words('0 0.01 -0.5 1 1.5 2.25 3 7 10 99.99 9999.99 10000') },
  w: {
    declared: 'numeric(30,10)',
    type: 'numeric',
    values: words('0 0.0000000001 0.3333333333 1 -3 1.5 123456789012345.678 123456789012345.6780000001'),
    odd: words('99999999999999999999.9999999999 -99999999999999999999.9999999999'),
  },
  u: {
    declared: 'numeric',
    type: 'numeric',
    values: words('0 0.00 1 1.0 1.50 -2.5 100 0.0000000004 1.123456789012345678'),
    odd: words('1e30 1e45 -1e-40 NaN Infinity -Infinity'),
  },
  x: {
    declared: 'double precision',
    type: 'float',
    values: words('0 0.1 0.30000000000000004 1.5 -2.5 3 1e15 123456789.12345679'),
    odd: words('-0 1e-30 1e40 NaN Infinity'),
  },
  s: {
    declared: 'text',
    type: 'text',
    values: ['', 'a', 'a ', 'ab', 'B', 'b c', 'ü', '50%_', 'a,b,,c', '😀\\', '"q"'],
  },
  d: {
    declared: 'date',
    type: 'date',
    values: words('2024-01-31 2024-02-29 2024-03-10 2023-12-31 2021-01-03 2000-01-01'),
    odd: words('1969-12-31 0001-06-01 1883-11-18'),
  },
  ts: {
    declared: 'timestamp',
    type: 'timestamp',
    values: [
      '2024-03-10 02:30',
      '2024-11-03 01:30',
      '2025-06-01 23:59:59.999999',
      '2025-06-02',
      '2024-02-29 12:00:00.5',
    ],
    odd: ['1969-12-31 23:59:59.999999', '1900-01-01'],
  },
  f: { declared: 'boolean', type: 'bool', values: words('true false') },
  ks: { declared: 'integer[]', type: 'ints', values: words('{} {1} {1,2,3} {3,null,1} {2,2} {null}') },
  ss: { declared: 'text[]', type: 'texts', values: words('{} {a} {a,B} {"",null} {"a,b",ü}') },
  j: {
    declared: 'jsonb',
    type: 'jsonb',
    values: words('{} [] null "a" 4.50 {"a":1,"b":"x"} {"a":{"b":[1,null]},"ab":4.50} [1,"a",{"a":true}] {"a":"ü\\n"}'),
  },
}
const ROWS = { t1: 20, t2: 12, t3: 5, odd: 10, t0: 0 }
const ROWS_IN_FILE = 7

/** What the generator is told: the tables, each as often as it should be picked, and their columns' types. */
export const SCHEMA = {
  tables: ['t3', 't1', 't1', 't1', 't2', 't2', 't2', 't3', 'odd', 't0'],
  columns: { id: 'int', ...Object.fromEntries(Object.entries(COLUMNS).map(([name, { type }]) => [name, type])) },
}

/** Each INSERT makes a file of its own, so that bounds have something to prune. */
export function setUpStatements() {
  const random = dice(11)
  const definition = Object.entries(COLUMNS).map(([name, { declared }]) => `${name} ${declared}`)
  return Object.entries(ROWS).flatMap(([table, count]) => {
    const valueIn = ({ values, odd }) => random.pick(table === 'odd' && odd && random.below(2) ? odd : values)
    const cell = (column) => (random.below(6) === 0 ? 'null' : `'${valueIn(column)}'`)
    const rows = random.times(count, (i) => `(${i + 1}, ${Object.values(COLUMNS).map(cell)})`)
    const files = random.times(Math.ceil(count / ROWS_IN_FILE), (i) =>
      rows.slice(i * ROWS_IN_FILE).slice(0, ROWS_IN_FILE),
    )
    return [
      `create table ${table} (id integer, ${definition.join(', ')})`,
      ...files.map((file) => `insert into ${table} values ${file.join(', ')}`),
    ]
  })
}
