create table base (id int, name text)
insert into base values (1, 'a'), (2, 'b'), (3, null)
create view z (n, label) as select *, date '2024-02-01' as day from base where id > 1
create view a as select count(*) as rows, max(label) from z
select * from a
create view z as select 1 -- error 42P07
create view bad as select nope from base -- error 42703
create or replace view z as select id as n from base -- error 42P16
create or replace view z (n, label) as select id, upper(name), date '2024-02-01' as day, 1 as more from base
select * from a
comment on view z is 'All'
comment on column z.label is 'Shouted'
alter table base rename name to title
alter table base add extra int
alter table base rename to ground
alter view z rename to y
alter view y rename column label to caption
select * from y order by n
select * from a
select pg_get_viewdef('a'), pg_get_viewdef('y'), obj_description('y'::regclass), col_description('y'::regclass, 2)
alter table ground drop title -- error 2BP01
alter table ground alter id type bigint -- error 0A000
drop table ground -- error 2BP01
drop view y -- error 2BP01
drop table y -- error 42809
alter table y rename to x
create view big with (security_barrier) as select id from ground where id > 2 with check option
insert into big values (1) -- error 44000
alter view big reset (security_barrier)
select reloptions from pg_class where relname = 'big'
select table_name from information_schema.views where table_schema = 'public' order by 1
alter table ground drop title cascade
select * from a -- error 42P01
drop table ground cascade
select count(*) from pg_views where schemaname = 'public'
