create table t (id smallint, a varchar(2), p numeric(4,1), r real, n int check (n < 10))
insert into t values (1, 'x', 1.5, 0.1, 1), (2, null, null, null, null)
alter table t alter id type int, alter a type varchar(5), alter p type numeric(9,1), alter r type float8
insert into t values (100000, 'abcde', 12345678.9, 0.1, 3)
alter table t alter id type bigint using id::bigint, alter a type text
select * from t order by id
alter table t alter a set not null -- error 23502
alter table t add constraint small check (id < 3) -- error 23514
alter table t add constraint small check (id < 3) not valid
insert into t (id) values (3) -- error 23514
alter table t validate constraint small -- error 23514
alter table t drop constraint small
alter table t drop constraint small -- error 42704
alter table t drop constraint if exists small
alter table t add m int not null -- error 23502
alter table t add m int not null default 4, add o text
alter table t add column if not exists m int
alter table t alter m set default 5, alter id set not null
insert into t (id) values (3)
insert into t (id) values (null) -- error 23502
alter table t alter m drop default, alter m drop not null
insert into t (id) values (4)
select id, m, o from t order by id
alter table t rename n to "N n"
insert into t (id, "N n") values (5, 10) -- error 23514
alter table t rename constraint t_n_check to under_ten
select conname, pg_get_constraintdef(oid) from pg_constraint where conrelid = 't'::regclass and contype = 'c'
alter table t drop "N n", add "N n" smallint
insert into t (id, "N n") values (5, 10)
select * from t order by id
alter table t rename a to p -- error 42701
alter table t drop nope -- error 42703
alter table nope add a int -- error 42P01
alter table if exists nope add a int
create schema other
create schema other -- error 42P06
create schema if not exists other
comment on schema other is 'Elsewhere'
select obj_description('other'::regnamespace)
alter table t set schema other
alter table other.t rename to u
select count(*) from t -- error 42P01
set search_path = other, public
create table v as select id from u
reset search_path
select count(*) from other.v
drop schema other -- error 2BP01
drop schema other cascade
drop schema if exists other
select nspname from pg_namespace where nspname ~ 'temp'
