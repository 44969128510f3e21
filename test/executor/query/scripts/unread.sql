-- Rows that PostgreSQL never reads raise no error
create table t (id int, a int)
insert into t values (1, 1), (2, 0), (3, null)
select count(*) from t where 1 / a = 1 -- error 22012
select 1 from t where 1 / a = 1 having 1 < 2
select 1 from t where 1 / a = 1 having 1 > 2
select 1 from t where 1 / a = 1 group by grouping sets ((), ())
select to_json(1) from t where 1 / a = 1 having 1 < 2
select (select 1 from t u where 1 / u.a = t.id having true) from t
select (select 1 from t u where 1 / u.a = t.id limit 0) from t
select count(*) from t where 1 / a = 1 having 1 < 2 -- error 22012
select count(*) from t where 1 / a = 1 having 1 > 2
select id from t where 1 / a = 1 and null
select sum(1 / a) from t limit 0
select json_agg(x) from (select sum(1 / a) as x from t) s limit 0
select json_agg(x) from (select 1 / a as x from t order by 1) s where now() < '2000-01-01'
select to_json(s.id), u.id from (select * from t where 1 / a = 1) s, (select * from t where false) u
select t.id, x::text from t left join (select json_agg(1 / a) as x from t where 1 / a = 1) s on false order by 1
select count(*) from (select 1 / a, sum(1 / a) over () from t) s
select exists (select 1 / a from t order by 1), exists (select distinct 1 / a from t), exists (select from t group by 1 / a)
select id from t where exists (select from t u where u.id > t.id order by 1 / u.a limit 1) order by id
select exists (select from t limit 0), exists (select from t offset 3), exists (select count(*) from t where false)
