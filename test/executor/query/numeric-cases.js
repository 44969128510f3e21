// Numerics of every form that the engine has, at their edges, in every place where a query can use them.
import { dice } from '../../lake/table/harness.js'

const COLUMNS = 'id integer, g integer, a decimal(12,2), b decimal(9,3), n bigint, w decimal(38,10), f float8, t text'

// Around the powers of 10,000, where a quotient's scale changes, and pairs whose first digits are equal.
const POOLS = {
  a: '0 0.01 -0.01 0.99 1 1.01 2 3 -3 6 7.5 9999 9999.99 10000 10001 19999.99 -20000 99999999.99 100000000 9999999999.99',
  b: '0.001 -0.007 0.5 0.999 1 1.001 1.999 2 3 -3 7 7.5 9999 9999.999 10000 10000.5 -999999.999',
  n: '0 1 -1 3 9999 10000 100000000 1700000000123456789 1700000000123456999 -9223372036854775807',
  w: `0 1 -2.5 0.0000000001 3 ${'9'.repeat(28)}.9999999999 -1234567890123456789012345.0123456789`,
  f: '0 -0.0 0.1 0.5 -2.5 1e-7 123456789.123456789 0.30000000000000004 1e15 1e60 1e-60 3',
  t: `0 0.000 -0.0 1 1.0 1.00 -1.50 2.5 1e50 1e-45 -1e-120 1${'0'.repeat(45)}.1 1${'0'.repeat(45)}.2 -1${'0'.repeat(45)}.1 -1e45`,
}

const ROWS = 90

export function setUpNumerics() {
  const random = dice(11)
  const cell = (pool) => (random.below(9) === 0 ? 'null' : `'${random.pick(pool.split(' '))}'`)
  const rows = Array.from({ length: ROWS }, (_, id) => `(${[id, id % 12, ...Object.values(POOLS).map(cell)]})`)
  const special = ['NaN', 'Infinity', '-Infinity'].map(
    (text, i) => `(${ROWS + i}, ${i}, 1, 1, 1, 1, '${text}', '${text}')`,
  )
  return [`create table edges (${COLUMNS})`, `insert into edges values ${[...rows, ...special]}`]
}

export const EXPRESSIONS = [
  'a / b',
  'a / 7',
  'a / -0.08',
  'b / 2 + a / 10000',
  'n / 1000.0',
  'w / b',
  'a / b * b',
  '1 - a / b',
  'a / b / 3 + b / 7',
  'a * (1 - b / 100)',
  'w * w',
  'coalesce(a, 0)',
  'coalesce(a, b, 0) * coalesce(b, 1) % 7',
  'case when id % 3 = 0 then a when id % 3 = 1 then b else 0 end',
  'case when a <> 0 then b / a else 0 end',
  'coalesce(nullif(a / b, 1), a, 0.0)',
  'greatest(a, b, 1)',
  'least(a / b, 1, t::numeric)',
  '-sqrt(abs(a))',
  'f::numeric',
  'round(f::numeric, 2)',
  'floor(a / b)',
  't::numeric',
  't::numeric * a',
  '(select avg(i.a) from edges i where i.g = e.g) * 1.2',
  '(select coalesce(max(i.a), 0) from edges i where i.id = e.id + 1)',
]

/** Queries over `v`, whose column `x` is the expression. */
const USES = [
  'select id, x, x::text shown, md5(x::text), array[x, 1.0], x + 1, round(x, 3), sign(x) from v order by x desc, id',
  'select g, sum(x), avg(x), count(distinct x), sum(x) filter (where id % 2 = 0), variance(x), stddev_pop(x) from v group by rollup (g) order by 1',
  'select id, x < 1, x = 1, x >= a, x = b, x in (0, 1, 0.5, 3), x is distinct from a from v order by 1',
  'select id, sum(x) over (order by id rows 2 preceding), rank() over (order by x), count(*) over (partition by x), max(x) over (order by id desc), lag(x, 1, 0) over (order by id) from v order by 1',
  'select p.id, count(*), max(q.id), p.x in (select b from edges where b is not null) from v p join v q on p.x = q.x group by p.id, p.x order by 1',
  'select id, y from edges left join (select id, x y from v where id < 40 union all select 50, 2.5) u using (id) order by 1',
  'select g from v group by g having abs(avg(x)) >= 1 order by sum(x), g',
]

/** These give one of several equal values, which may differ in scale. PostgreSQL does not say which. */
const USES_WITH_TIES = [
  `select x, c from (select x, count(*) c from v group by rollup (x)) u order by x, c`,
  `select x from (select min(x) x from v group by g union all select max(x) from v group by g union all select sum(distinct x) from v where g > 2 union all select percentile_disc(0.4) within group (order by x) from v union all select mode() within group (order by x) from v) u order by x`,
  `select x from ((select x from v except all select b from edges) union all (select x from v intersect select a from edges) union all (select x from v union select 1.0)) u order by x`,
]

export const usesOf = (expression) =>
  [...USES, ...USES_WITH_TIES].map((use) => ({
    sql: `with v as not materialized (select id, g, a, b, ${expression} x from edges e) ${use}`,
    hasTies: USES_WITH_TIES.includes(use),
  }))

export const STATEMENTS = [
  'select id, a / 2, a / 0.5, a / -100.00, b / 10000, b / 0.0008, b / 1, id / 1024.0, a / 5000000000 from edges order by 1',
  'select sum(a * 1e30 * 1e30), count(*) filter (where (a * 1e20) * (a * 1e20) > 1) from edges',
  'select id from edges order by coalesce(id * 1e30, 1e-20) desc limit 2',
  "select sum(round(coalesce(a::float8, 'NaN')::numeric, 1)) from edges",
  'select id, t::numeric(38, 2), b::float4::numeric, (a / b)::int8, (a / b)::float8 from edges where id = 90 or length(t) < 4 order by 1',
  'select x from (values (1), (2.50), (null), (1 / 3.0)) v(x), edges where id = 1 order by 1',
  'select x, y from edges left join (values (1, 1.5), (2, 2.25)) v(id, x) using (id), lateral (select x / 7 y) q where id < 4 order by id',
  'with recursive r(i, x) as (select id, 1::numeric from edges where id = 1 union all select i + 1, x * 1.5 + x / 3 from r where i < 9) select * from r order by 1',
  'with recursive r(x) as (select id::numeric from edges where id = 1 union select (x + 1) % 5 from r) select * from r order by 1',
  'select count(*) from (select (random() + id)::numeric / 3 x from edges) v where x <> x::text::numeric or x = 1e9',
  "select id from edges where extract(epoch from timestamptz '2025-06-01 23:59:59.999998+00' + id * interval '1 microsecond') / 86400 < 20241 order by 1",
  'select distinct on (a / b) a / b, id from edges order by a / b, id',
  'select id, sum(a / b) over (partition by g), min(a / b) over (order by id rows 0 preceding), first_value(coalesce(a, 0)) over (partition by g order by id) from edges order by 1',
]
