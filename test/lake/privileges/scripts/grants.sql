create role team; create user ann in role team; create user bob; create role "a""=/b"
create schema hr; create table hr.pay (id int, name text, salary int); insert into hr.pay values (1, 'a', 10), (2, 'b', 20)
grant select on hr.pay to team, "a""=/b"
ann: select count(*) from hr.pay -- error 42501
grant usage on schema hr to public
ann: select count(*) from hr.pay
ann: grant select on hr.pay to bob
bob: select count(*) from hr.pay -- error 42501
grant select (id, name), update (name), insert (id) on hr.pay to bob with grant option
bob: select id, name from hr.pay order by 1
bob: select id from hr.pay order by salary -- error 42501
bob: select id from hr.pay group by id, name having max(salary) > 0 -- error 42501
bob: update hr.pay set name = 'c' where id = 1
bob: update hr.pay set name = 'c' where salary = 10 -- error 42501
bob: update hr.pay set salary = 0 -- error 42501
bob: update hr.pay set name = salary -- error 42501
bob: insert into hr.pay (id) values (3)
bob: insert into hr.pay (id, salary) values (4, 1) -- error 42501
bob: delete from hr.pay -- error 42501
bob: merge into hr.pay using (values (1)) s(n) on id = n when matched then delete -- error 42501
bob: truncate hr.pay -- error 42501
bob: copy hr.pay (salary) to stdout -- error 42501
bob: explain select salary from hr.pay -- error 42501
bob: alter table hr.pay add column x int -- error 42501
bob: comment on table hr.pay is 'mine' -- error 42501
bob: create table hr.mine (a int) -- error 42501
bob: create table mine (a int) -- error 42501
bob: create temp table copied as select salary from hr.pay -- error 42501
bob: create temp table copied as select id from hr.pay
bob: select count(*) from copied; drop table copied
bob: grant select (id) on hr.pay to ann
revoke select (id) on hr.pay from bob -- error 2BP01
drop role bob -- error 2BP01
select relacl::text, array(select attacl::text from pg_attribute where attrelid = c.oid and attnum > 0 order by attnum) from pg_class c where relname = 'pay'
alter table hr.pay rename column name to title; alter table hr.pay rename to wages
bob: select max(title) from hr.wages
alter table hr.wages drop column title; alter table hr.wages add column title text
bob: select max(title) from hr.wages -- error 42501
drop table hr.wages; create table hr.wages (id int)
ann: select count(*) from hr.wages -- error 42501
grant select on all tables in schema hr to ann; grant usage on all sequences in schema hr to ann
ann: select count(*) from hr.wages
grant pg_read_all_data to bob
bob: select count(*) from hr.wages
revoke pg_read_all_data from bob
alter default privileges in schema hr grant select on tables to bob; alter default privileges grant insert on tables to team
create table hr.later as select 1 as n
bob: select * from hr.later
ann: insert into hr.later values (2)
select defaclnamespace::regnamespace::text, defaclobjtype, defaclacl::text from pg_default_acl order by 1
alter default privileges revoke insert on tables from team
create schema authorization ann
ann: create table own (a int, b text); insert into own values (1, 'x'); create view seen as select a from own
ann: alter table own add column c int default 7; grant usage on schema ann to bob; grant select on seen to bob
bob: select * from ann.seen
bob: select * from ann.own -- error 42501
ann: alter view seen rename to shown
bob: select * from ann.shown
ann: alter view shown set (security_invoker)
bob: select * from ann.shown -- error 42501
ann: create view borrowed as select * from hr.later
ann: select * from borrowed -- error 42501
select * from ann.borrowed -- error 42501
ann: alter table own owner to bob -- error 42501
alter table ann.own owner to bob
ann: select * from own -- error 42501
bob: select * from ann.own
select tablename, tableowner from pg_tables where schemaname = 'ann'
reassign owned by bob to ann
ann: select * from own
revoke team from ann; alter schema ann owner to bob
select nspname, nspowner::regrole::text, nspacl::text from pg_namespace where nspname in ('ann', 'hr', 'public') order by 1
grant create on schema public to ann
ann: create table public.made (a int)
drop owned by ann, bob cascade
select count(*) from pg_class where relname in ('own', 'made', 'shown')
drop schema hr cascade; drop role ann, bob, team, "a""=/b"
