-- Joins
select a.id, b.id from a full join b on a.k = b.k and a.f where a.id is null or b.id < 4 order by 1, 2;
select k, count(*) from a full join b using (k) left join c using (k) group by k order by k;
select a.id, x.n, c.id from a left join (select k, count(*) n from b group by k) x on x.k = a.k left join c on a.k = c.k where a.k in (1, 3) order by 1, 3;
select a.id, b.id from b right join a on b.k = a.k and b.id = a.id where (a.k is null or a.id < 9) and a.k <> 2 order by 1, 2;
select a.id, b.id from a left join b on b.k = a.k where a.k is null or a.k > 2 order by 1, 2;
select * from (select distinct on (k) k, id from b order by k, id desc) x where k > 1 and id < 5 order by 1;
select * from (select id, k, count(*) over (partition by k) n from b) x where k <> 2 and id > 2 order by 1;
select * from (select id, k, count(*) over (partition by k) n, rank() over (order by id) r from b) x where k > 1 order by 1;
select * from (select k, id from a union select k, id from b) x where k is null or k in (1, 3) order by 1, 2;
select a.id, x.total from a left join lateral (select sum(n) total from b where b.k = a.k) x on x.total > 3 order by 1;
select a.id, x.id from a, lateral (select id from b where b.k = a.k order by n desc, id limit 2) x order by 1, 2;
select a.id, x.one from a left join (select k, 1 as one from c) x using (k) order by 1;
select a.id, c from a left join c on c.id = a.id * 2 where a.id < 6 order by 1;
select count(*) from a join (b left join c on b.k = c.k) on a.k = b.k;
-- Subqueries
select id, (select avg(n) from b where b.k = a.k) from a order by n desc, id limit 9;
select id from a where (k, s) in (select k, s from b) order by 1;
select id, (k, s) not in (select k, s from c) from a order by 1;
select id from a where n > all (select n from nothing) order by 1;
select id, (select id from b where b.k = a.k) from a; -- error 21000
select exists (select from a where k > 99), (select count(*) from (select count(*) from a) x);
-- Grouping
select k, f, grouping(k, f), count(*) from a group by cube (k, f) order by 1, 2, 3;
select k + 1, k + 1, count(*) from a group by grouping sets ((k + 1), (k + 1), ()) order by 1, 3;
select count(*), sum(n), avg(k) from nothing group by rollup (k);
select 1 from a having true;
select sum(10 / k) filter (where k <> 0), count(distinct n), avg(distinct k) from a;
select array_agg(s order by d desc, id) from a;
select k, array_agg(id), string_agg(s, ',') from (select * from a order by k, n desc, id) x group by k order by k;
select distinct on (k) k, id from a order by k desc, n, id;
select avg(case when random() < 0.5 then 5 end)::int, avg(7) filter (where random() < 0.5)::int from a, b;
select max(v::text) < '0.2501' from (select var_pop(floor(random() * 2)::int) v from a, b group by a.id) x;
select sum(10 / k + 0 * floor(random())::int) filter (where k <> 0) from a;
select x, date_trunc('week', x), date_trunc('month', x)::date, date_trunc('year', date_trunc('week', x)), date_trunc('day', x)::timestamp, date_trunc('quarter', x)::date, to_char(date_trunc('month', x), 'YYYY-MM-DD HH24')
  from (select y + id * k x from a, (values (date '0002-01-01'), ('1969-12-20'), ('2024-02-20'), ('2100-02-20'), ('9999-02-20')) v(y)) t order by 1;
select id, 0 < n / 7, nullif(k / 3.0, 0) is null, round(n / nullif(k, 0), 2), trunc(n / 0.03, 1), ceil(k / nullif(n, 0)) from a order by 1;
select a.id, x.q, x.least from a left join (select id, case when k = 0 then n / 7 when k > 2 then (10 / k) / n end q, min(case when k <> 0 then n / k end) over () least from b where n <> 0) x using (id) order by 1;
-- Windows
select id, count(*) over (order by (k * 32767 / 5)::int2 range between 20000::int2 preceding and 20000::int2 following) from a order by 1;
select id, count(*) over (order by k desc range between 2147483647 preceding and 9223372036854775807 following) from a order by 1;
select id, count(*) over (order by 9223372036854775807 - id range between 1 following and 3 following), count(*) over (order by id - 9223372036854775807 range 9 preceding) from a order by 1;
select id, count(*) over (order by (9999999999999990 + n)::numeric(18, 2) range between 1.5 preceding and 20 following) from a order by 1;
select id, count(*) over (order by id rows between 9223372036854775807 preceding and 9223372036854775806 following), count(*) over (order by k groups between 1 following and 4611686018427387904 following) from a order by 1;
select distinct avg(case when random() < 0.5 then 5 end) over ()::int from a, b;
select id, avg(n) over (partition by k order by id rows between 1 preceding and 1 following) from a order by 1;
select id, sum(k) over (order by d range between interval '1 month' preceding and current row exclude ties) from a order by 1;
select k, lag(avg(n)) over (order by k), rank() over (order by avg(n)) from a group by k order by k;
select id from (select id, row_number() over (partition by k order by n, id) place from a) x where place = 1 order by 1;
-- Set operations and CTEs
select k from a intersect all select k from b order by 1;
select avg(n) from a union all select avg(n) from b order by 1;
select k from a union select 7::bigint except select id from c order by 1;
with x as (select k, avg(n) mean from a group by k) select p.k, q.mean from x p join x q on p.k = q.k + 1 order by 1;
with unused as (select json_agg(a) from a) select count(*) from b;
with recursive walk(id, total) as (select id, n::numeric from a where id = 1 union all select a.id, total + coalesce(n, 0) from walk join a on a.id = walk.id + 1) select * from walk order by 1;
with recursive reach(k) as (select k from c union select a.k from reach join a on a.id = reach.k) select * from reach order by 1;
with draw as (select id, random() r from a) select count(*) from draw p join draw q using (id) where p.r = q.r;
-- Limits
select id from a order by k * interval '1 month' - id * interval '9 days', id limit 8;
select k from a order by k fetch first 4 rows with ties;
select k from a order by k desc offset 5 fetch first 2 rows with ties;
select id from a order by id limit 9223372036854775807 offset 22;
select id from a offset -1; -- error 2201X
select from a where id < 3;
-- Set-returning functions
select id, generate_series(1, k) from c order by 1, 2;
select g, place, count(c.id) from generate_series(7, -2, -3) with ordinality x(g, place) left join c on c.k = g group by 1, 2 order by 2;
select (select array_agg(g) from generate_series(9223372036854775805, 9223372036854775807, 2) g), (select count(*) from generate_series(3, 1) g), (select count(*) from generate_series(1, null) g) from c;
select id, array_agg(g order by g) from c, (select generate_series(9, 1, -4) * 2 g) x group by 1 order by 1;
select id from a where id in (select generate_series(2, 100000000000) limit 3) order by 1;
select count(*) from c, (select from generate_series(1, 1000) limit 2) x;
select id, x, y, place from c, rows from (generate_series(1, k), unnest(array[s, 'z'])) with ordinality t(x, y, place) order by 1, 4;
-- Samples
select count(*) from a tablesample bernoulli (100);
select count(*) from a tablesample system (0) repeatable (1);
select count(*) from (select id from a tablesample bernoulli (50) repeatable (3) except select id from a tablesample bernoulli (50) repeatable (3)) x;
select * from a tablesample bernoulli (101); -- error 2202H
-- Numbers
select id, n / 7, n / 5 * 5 = n, round(n / 3, 1), floor(n / 0.25), n % 0.3 from a order by n / 7, id;
select id, q * 2 from (select id, n / 3 q from a) x where q > 0.5 order by q, id limit 5;
select id, case when k <> 0 then n / k end, coalesce(n / 3, 1 / 3.0) from a order by 1;
select stddev(n), var_pop(k), avg(n) * 100 / sum(k) from a;
select count(*) from a where 0 <> 0 and n > 1 / 0;
-- An operand of AND or OR spares the later ones
select id, k = 0 or 10 / k > 2, k <> 0 and 10 % k = 0 and 20 / (10 % k + 1) > 1, n > 0 and sqrt(n) > 1 from a order by 1;
select count(*) filter (where k <> 0 and 10 / k > 2), sum(case when n <> 0 and id / n > 3 then 1 else 0 end) from a;
select id from a where not (k <> 0 and id / k > 2) order by 1;
select id, id % 2 = 0 and v::int > 5 from (select id, id || repeat('x', id % 2) v from a) x order by 1;
select id, k <> 1 and 10 / k > 2 from a; -- error 22012
-- The least and the greatest quotient have all their digits
select k, min(n / 7), max(n / 7) from a group by rollup (k) order by 1, 2;
select max(mean), max(mean) - min(mean) from (select avg(n) mean from a group by k) x;
select id, max(n / 7) over (order by id rows 1 preceding) from a order by 1;
-- The order of a sorted subquery, or of a function's rows
select id, (select array_agg(id) from (select id from a where a.id > c.id order by n desc, id) x) from c order by 1;
select c.id, x.* from c, lateral (select string_agg(s, ',') from (select s from a where a.id > c.id order by d, id limit 9) y) x order by 1;
select id, (select id from (select id from a where a.id > c.id order by n / 3, id) x offset 2 limit 1) from c order by 1;
select c.id, x.* from c, lateral (select id, row_number() over (), lag(id) over () from (select id from a where a.id > c.id order by s, id) y) x order by 1, 2;
select id, row_number() over (partition by k) from (select id, k from a order by k, n desc, id) x order by 1;
select distinct on (k) k, id from (select * from a order by k, n desc, id) x order by k;
select id, (select array_agg(g) from generate_series(id, k, -1) g), (select g from generate_series(id, k, -1) g limit 1) from a order by 1;
select id, array_agg(x), string_agg(x::text, '') from a, unnest(array[id, k, 7]) x where x <> 3 group by 1 order by 1;
select x from a, unnest(array[id, k, 7]) x where id = 2;
select id, g, place from a left join generate_series(1, k) with ordinality x(g, place) on true order by 1, 2;
select id, g from a left join generate_series(1, k) g on g > 2 order by 1, 2;
select count(*) from a left join generate_series(1, k) g on true;
with x as (select id, k from a order by n / 3 desc, id) select (select array_agg(id) from x), (select id from x where k > c.k limit 1) from c order by id;
with x as (select id from a order by s, id) select id, (select count(*) from x y where y.id < x.id) from x;
with x as materialized (select id, k from a order by k, d desc, id limit 20) select distinct on (k) k, id from x order by k;
select id, sum(k) over (partition by 10 / nullif(k, 0) order by id / nullif(k, 0), id), rank() over (order by 10 / nullif(k, 0) desc) from a order by 1;
select id, count(*) over (partition by id / k) from a; -- error 22012
select count(*), max(r) from (select row_number() over (order by random()) r from a) x;
select id, rank() over (order by (select max(r) from (select rank() over (order by b.id / 2) r from b) x) / id) from a order by 1;
select var_samp(id * 1e160::float8) from a; -- error 22003
select stddev_pop(id * 1e160::float8) over () from a; -- error 22003
select covar_pop(id * 1e160::float8, id * 1e160::float8) from a; -- error 22003
select count(*) from a where d < 'infinity'::timestamp and d > '-infinity'::timestamp;
select count(*) filter (where -(k::float8) <= 'NaN'), count(*) filter (where -(k::float4) > 'NaN'), min((-(k::float8))::text) from a;
