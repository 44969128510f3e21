-- A sum of decimals that passes 38 digits
select sum(9e37 + id) from a;
-- Values that the engine has no form for
select id, array[[id, k], [1, 2]] from a order by 1;
select extract(year from coalesce(d, 'infinity')) from a order by 1;
-- Subqueries that only some rows reach
select id, coalesce(id, (select id from b)) from a order by 1;
select id, case when k <> 0 then (select max(b.id / a.k) from b) end from a order by 1;
