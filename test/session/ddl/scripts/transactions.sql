begin
create table t (id int)
insert into t values (1)
savepoint one
alter table t add n int default 7
create view v as select * from t
select * from v
rollback to one
select * from t
select * from v -- error 42P01
rollback to one
commit
select * from t
begin; drop table t; create table t (other text); select * from t; rollback
select * from t
create table u (id int); insert into u values (1); select nope -- error 42703
select * from u -- error 42P01
begin read only
create table u (id int) -- error 25006
rollback
begin read only; drop table t -- error 25006
rollback
set default_transaction_read_only = on
truncate t -- error 25006
create table u as select 1 -- error 25006
comment on table t is 'x' -- error 25006
reset default_transaction_read_only
begin; create schema s; create table s.t (); set transaction isolation level repeatable read -- error 25001
rollback
drop table t
