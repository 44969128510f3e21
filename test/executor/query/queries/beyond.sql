-- More than 38 digits
select sum(n * 1e30 * 1e30) from a;
select id from a where id > 3 and (n * 1e20) * (n * 1e20) > 1 order by 1;
select id from a order by coalesce(id * 1e30, 1e-20) desc limit 2;
-- Values that the engine has no form for
select id, array[[id, k], [1, 2]] from a order by 1;
select extract(year from coalesce(d, 'infinity')) from a order by 1;
select sum(round(coalesce(n::float8, 'NaN')::numeric, 1)) from a;
-- Subqueries that only some rows reach
select id, coalesce(id, (select id from b)) from a order by 1;
select id, case when k <> 0 then (select max(b.id / a.k) from b) end from a order by 1;
