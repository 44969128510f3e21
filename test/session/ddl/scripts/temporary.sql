create table shadowed as select 'lasting' as which
create temp table shadowed as select 'temporary' as which
select * from shadowed, public.shadowed as lasting
create view over_it as select * from shadowed
select * from over_it
create temp table second (id int)
begin; insert into second values (1); update shadowed set which = 'changed'; update public.shadowed set which = 'too'; commit
begin; insert into second values (2); drop view over_it; rollback
select * from second, over_it, public.shadowed
begin read only; insert into second values (3); commit
alter table second rename to third
select count(*) from third
alter table third set schema public -- error 0A000
begin; create temp table brief on commit drop as select 1 as n; select * from brief; commit
select * from brief -- error 42P01
create temp table emptied (n int) on commit delete rows
begin; insert into emptied values (1); select * from emptied; commit
select * from emptied
begin; discard temp; rollback
select * from shadowed
discard temp
select * from shadowed
select * from over_it -- error 42P01
select 1 as n into temp again
discard all
select * from again -- error 42P01
drop table shadowed
