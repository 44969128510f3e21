-- A numeric without a precision keeps every digit and each value's scale.
create table bare (id int, x numeric, note text default 'n')
insert into bare values (1, 100), (2, 0.0000000004), (3, 1.123456789012345678), (4, 1e30), (5, 10.50), (6, null), (7, 0.000) returning *
insert into bare values (8, 'NaN'), (9, 'Infinity'), (10, '-Infinity'), (11, -1e-40), (12, -0.5), (13, 10.5), (14, 99999999999999999999999999999.9999999995)
insert into bare select 15, repeat('9', 300)::numeric / 7
select * from bare order by id
select id, x || ' EUR', scale(x), to_json(b) from bare b order by id
select attname, format_type(atttypid, atttypmod) from pg_attribute where attrelid = 'bare'::regclass and attnum > 0 order by attnum
select id from bare where x > 0 order by x desc, id
select id from bare where x <> 0 and x < 0.000000001 order by id
select id from bare where x in (10.5, 1e30, 'NaN') order by id
select count(x), min(x), max(x), sum(x) from bare
select sum(x), avg(x), min(x), max(x), count(distinct x) from bare where id < 8 or id = 13
update bare set x = x / 3 where id = 1 returning old.x, new.x
update bare set note = 'moved' where id % 2 = 0
delete from bare where x = 1e30 returning *
merge into bare b using (values (5, 1.0), (20, 2.500)) s(id, x) on s.id = b.id
  when matched then update set x = b.x * s.x when not matched then insert values (s.id, s.x)
select * from bare order by id
begin; insert into bare values (21, 'NaN'); insert into bare values (22, 7.70); commit
alter table bare rename x to y
alter table bare add x numeric, add z numeric not null default 1.50, add last int
insert into bare (id, x, z, last) values (23, 0.10, 'NaN', 1)
insert into bare (id, z) values (24, null) -- error 23502
select * from bare order by id
alter table bare drop y
create table bare_like (like bare including all)
insert into bare_like select * from bare
select * from bare_like order by id
create temp table bare_temp as select id, z / 7 as q from bare
select * from bare_temp order by id
-- Values of one scale, and then one of another.
create table priced (kind text, price numeric(8,2), share numeric(3,3))
insert into priced values ('a', 1.50, 0.5), ('a', 2, -0.25), ('b', -0.05, 0), ('c', null, null)
create table totals as select kind, sum(price) as total, avg(price) as mean, max(share) as share from priced group by kind
select *, total * 2 from totals order by total
select sum(total), min(total), max(share) from totals where total <> 1
insert into totals values ('d', 12345678901234.50)
select kind, total, sum(total) over (order by kind) from totals order by kind
insert into totals values ('e', 3.5), ('e', 7), ('e', null)
select kind, total, total + 1, total * total, total::text as shown from totals order by kind, total
select kind, sum(total), avg(total), min(total) from totals where total > 0 group by kind order by kind
update totals set mean = total where kind = 'e' returning *
insert into totals values ('f', 0.123456789012)
select * from totals order by total, kind
select count(*) from totals a join totals b using (total)
-- A column gains and loses its precision.
alter table priced alter price type numeric, alter share type numeric
insert into priced values ('d', 7, 1e40), ('e', 0.125, 12.5), ('f', 3.10, 0.100), ('g', 1e20, 0.00049)
select * from priced order by kind
select kind from priced where price < 0.126 and price > 0.124
alter table totals alter mean type numeric(38,9)
select * from totals order by kind
create table too_large as select 1e29 as x
alter table too_large alter x type numeric(38,9) -- error 22003
-- In arrays and composites.
create table bare_lists (id int, xs numeric[])
insert into bare_lists values (1, '{1.50,NULL,1e40,NaN,0.0000000004,3}'), (2, '{}'), (3, null)
insert into bare_lists select 4, array_agg(price order by kind) from priced
update bare_lists set xs[2] = 2.0 where id = 1
select id, xs, xs[1] as first, 1.5 = any (xs) from bare_lists order by xs, id
select id, x from bare_lists, unnest(xs) x order by x, id
create table bare_rows as select t as whole, array[t] as many from totals t
select whole, (whole).total, (many[1]).mean from bare_rows order by (whole).total, (whole).kind
create table bare_part (a numeric, b numeric(3,3))
create table bare_whole (p bare_part)
insert into bare_whole values ('(1.50,0.5)'), ('(NaN,-0.25)')
update bare_whole set p.a = (p).a * (p).b
select p::text, (p).b, (p).a + (p).b from bare_whole order by 2
drop table bare_whole, bare_part, too_large, bare_rows, bare_lists, totals, priced, bare_like, bare_temp, bare
