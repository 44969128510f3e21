begin
create table t (id int)
insert into t values (1)
savepoint one
alter table t add n int default 7
create view v as select * from t
select * from v
rollback to one
select * from t
select * from v
rollback to one
commit
select * from t
begin; drop table t; create table t (other text); select * from t; rollback
select * from t
create table u (id int); insert into u values (1); select nope
select * from u
begin read only
create table u (id int)
rollback
begin read only; drop table t
rollback
set default_transaction_read_only = on
truncate t
create table u as select 1
comment on table t is 'x'
reset default_transaction_read_only
begin; create schema s; create table s.t (); set transaction isolation level repeatable read
rollback
drop table t
