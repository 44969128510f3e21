-- rows in any order
create table u (id int not null, k int, s varchar(5) default 'd', n numeric(8,2) check (n < 1000), a int[])
insert into u select g, g % 3, 's' || g, g * 1.5, array[g, 1] from generate_series(1, 12) g
update u set n = n / 7, s = upper(s) where k = 1 returning id, old.n, new.n, u, old
update u set s = default, k = null where id = 2 returning *
update u set (k, s) = (9, 'row') where id = 3
update u set (k, n) = (select count(*), avg(o.n) from u o where o.id < u.id) where id in (1, 5, 6)
update u set (k, n) = (select 1, 2 where false) where id = 7
update u set (k, n) = (select id, n from u) where id = 7 -- error 21000
update u set a[2] = id * 10 where id > 9
update u set id = null where id = 4 -- error 23502
update u set n = n * 100 -- error 23514
update u set s = s || 'xxxx' where id > 9 -- error 22001
update u set id = id + 2147483640 -- error 22003
update u set k = u.k + 100 from u o where o.id > 8 and u.id < 4
update u set s = o.s from u o where o.id = u.id + 1 and u.id > 7 returning u.id, o.id
update u set n = (select max(n) from u) where n < (select avg(n) from u)
with few as (select id from u order by id limit 2) update u set k = -1 where id in (table few)
update u set k = (select count(*) from pg_namespace where nspname = 'public' and id > 0) where id = 8 returning k::regclass
update u set s = soundless(s) -- error 42883
update u set k = 0 where false returning k
select * from u
delete from u where k is null returning *, new.id, old.id
delete from u using u o where o.id > u.id and u.id < 3
delete from u where exists (select from u o where o.id = u.id + 3)
delete from u where id = 1 / 0 -- error 22012
delete from u where $1 -- error 42P02
select * from u
delete from u
select count(*) from u
create table cased as select 1 as "A", 2 as a, 3 as a_2
update cased set a = 7 where "A" = 1 returning *
select * from cased where a = 7 and "A" = 1
