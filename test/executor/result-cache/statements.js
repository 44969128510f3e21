// A table with awkward values, and queries over it. Each query's rows have one order.

export const SET_UP = `
  create table facts (id int8, k int4, tag text, price numeric(12,2), rate numeric(9,4), big numeric(38,4), f float8,
    flag bool, day date, at timestamptz, bytes bytea, list int4[]) partitioned by (bucket(2, id));
  create table kinds (k int4, label text, weight numeric(5,1));
  insert into kinds values (0, 'zero', 1.5), (1, 'one', null), (1, 'uno', 2), (2, 'two', -3), (9, 'nine', 4), (null, 'none', 0)`

/** `scale` changes the magnitudes of the numerics, and so their forms. */
export const insertion = (from, count, scale = 1) => `
  insert into facts (id, k, tag, price, rate, big, f, flag, day, at, bytes, list)
  select n, nullif(n % 5, 4), (array['a', '', 'NULL', 'q"\\', e'é\\n', null])[n % 6 + 1],
    nullif(n * 37 % 101, 7) * 1.25 * ${scale} - 40, n % 13 / 16.0, (n % 7 - 3) * 1e27 * ${scale} + 0.5,
    (array[0.1, 1e300, 'NaN', '-Infinity', 5e-324, null]::float8[])[n % 6 + 1], nullif(n % 3, 2) = 0,
    date '2024-03-01' + n % 40 * 3 - (n % 17 = 0)::int * 800000,
    timestamptz '2024-03-30 12:00:00.000001+00' + n % 50 * interval '47 min' - (n % 19 = 0)::int * interval '2500 years',
    (array['\\x00ff5c', '\\x', null]::bytea[])[n % 3 + 1], array[n % 2]
  from generate_series(${from}, ${from + count - 1}) n`

export const SPLIT = [
  'select count(id), count(*), sum(k), sum(id), sum(price), avg(price), avg(k), min(tag), max(tag) from facts',
  'select k, count(*), sum(price * (1 - rate)), avg(price * rate), sum(big) from facts group by 1 order by 1',
  'select tag, min(f), max(f), min(day), max(at), min(at), min(price), bool_and(flag), bit_xor(k) from facts group by 1 order by 1',
  'select f, bytes, flag, count(*) from facts group by 1, 2, 3 order by 1, 2, 3',
  "select date_trunc('day', at), at::date, sum(price) from facts group by 1, 2 order by 1, 2",
  "select at - timestamptz '2024-03-30 00:00+00', count(*) from facts where at > '2000-01-01' group by 1 order by 1",
  'select price, extract(year from day), count(*) from facts group by 1, 2 order by 1, 2',
  'select count(*), sum(price), min(k), count(distinct tag) from facts where id % 2 = 7',
  'select k, count(*) from facts where id % 2 = 7 group by 1',
  'select k, count(*), sum(price) from facts where id % 2 = 7 group by rollup (k)',
  'select k, flag, grouping(k, flag), count(*), sum(price), count(distinct tag) from facts group by cube (k, flag) order by 3, 1, 2',
  'select count(distinct k), sum(distinct price), avg(distinct k), count(distinct tag) filter (where flag), count(*) from facts',
  'select sum(price) filter (where k = 1), count(*) filter (where flag), sum(10 / k) filter (where k <> 0) from facts',
  'select k, sum(price) / sum(rate), sum(price) * sum(rate) * count(*), round(avg(price), 3) from facts group by 1 having count(*) > 3 order by 1',
  'select case when count(*) > 0 then sum(price) else sum(rate) end, coalesce(sum(price * price), 1.00001) from facts',
  'select k, sum(case when flag then price else rate end), rank() over (order by sum(price)) from facts group by 1 order by 1',
  'select label, count(*), sum(price * weight) from facts join kinds using (k) group by 1 order by 1',
  'select label, count(*), count(weight) from facts left join kinds using (k) group by 1 order by 1',
  'select label, count(*) from kinds right join facts on kinds.k = facts.k and flag group by 1 order by 1',
  'select count(*) from facts where not exists (select from kinds where kinds.k = facts.k and weight > 0)',
  'select half, max(double) from (select id % 2 as half, price * 2 as double from facts) s group by 1 order by 1',
  'select count(k), sum(n) from (select k, count(*) as n from facts group by k) s',
  'select distinct k, tag from facts order by 1, 2',
  'select distinct on (k) k, id, price from facts order by k, price desc, id',
  'select k, sum(price / 3), avg(price / 4), max(price / 7), sum(case when flag then price else 0 end) from facts group by 1 order by 1',
  'select coalesce(price, 0.1), price / 3, count(*) from facts group by 1, 2 order by 1, 2',
  'select id, price / 3, tag, at from facts order by price desc nulls last, id limit 7',
  'select id, day from facts where flag order by day, id limit 4 offset 9',
  'select k from facts order by k fetch first 3 rows with ties',
  'select id, label from facts join kinds using (k) order by rate, id desc, label limit 5',
]

export const WHOLE = [
  'select label, count(*), count(id) from facts right join kinds using (k) group by 1 order by 1',
  'select label, count(*) from facts full join kinds using (k) group by 1 order by 1',
  'select k, stddev(price), percentile_disc(0.5) within group (order by price) from facts group by 1 order by 1',
  "select string_agg(tag, ',' order by id) from facts",
  'select sum(k::float8) from facts',
  'select list, count(*) from facts group by 1 order by 1',
  'select id, list from facts order by id limit 3',
  'select count(*), sum(n) from (select row_number() over (order by id) as n from facts) s',
  'select sum(id) from (select id from facts order by id offset 5) s',
  'select count(*) from facts where id > (select avg(id) from facts) + 0 * (select count(*) from (select from kinds limit 1) s)',
]

export const FAILING = ['select sum(100 / k) from facts', 'select k, sum(price) / 0 from facts group by 1']
