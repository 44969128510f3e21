-- An expression, a vector at a time
select id, to_tsvector('simple', s) @@ 'ab' from a order by 1;
select quote_literal(s), count(*) from a where num_nulls(k, n) = 0 group by 1 order by 1;
select id, format('%s %L', n / 3, (select max(d) from b where b.k = a.k)) from a order by 1;
select x, count(a.id) from regexp_split_to_table('a,ab,zz', ',') x left join a on a.s = x group by 1 order by 1;
select id, date_trunc('week', x), date_trunc('month', x)::date, date_trunc('year', x) from (select id, coalesce(date '0001-01-01' + k, 'infinity') x from a) t order by 1;
-- PostgreSQL finishes the query
select k, json_agg(n order by id) from a group by k order by k;
select to_json(s), point(k, id) from a order by id limit 3;
select t.typname::text, count(*) from a join pg_type t on t.oid::int = a.k + 20 group by 1 order by 1;
select id, array(select id from b where b.k = a.k order by n, id) from a order by 1;
with x as (select k, sum(n) total from a group by k) select json_agg(p.total order by p.k), (select max(total) from x) from x p;
select k, to_json(k) from a order by k fetch first 4 rows with ties;
select id from a order by id limit (select count(*) from c);
select row_to_json(x) from (select id, s as "a b" from c order by id) x;
select id, key, value from c, json_each(json_build_object('k', k)) order by 1;
with recursive walk(id) as (select 1 union all select a.k from walk join a using (id)) cycle id set looped using path select id, looped from walk;
-- No plan expresses this, so PostgreSQL runs the text over filled shadow tables
select (select sum(a.k) from c limit 1) from a;
