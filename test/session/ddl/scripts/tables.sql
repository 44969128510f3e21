create table kinds (a smallint, b varchar(3), c jsonb, d char(4), e timestamp(0), f smallint[], g varchar, h numeric(5), i varchar(2)[], j jsonb[])
insert into kinds values (-7, 'abc', '{"b": 1, "a": [2]}', 'x', '2024-01-01 10:00:00.6', '{1,2}', 'long', 12.5, '{a,bc}', array['1'::jsonb])
insert into kinds (a, b) values (32767, 'b'), (null, null)
select * from kinds order by a
select a, c -> 'a', length(d) from kinds where b = 'abc' and a < 0 and d = 'x' and c = '{"a": [2], "b": 1}'
select b from kinds where b > 'abc' or b in ('zz') or b like 'b%'
select sum(a + a) from kinds -- error 22003
insert into kinds (b) values ('abcd') -- error 22001
insert into kinds (a) values (40000) -- error 22003
insert into kinds (c) values ('{') -- error 22P02
create table kinds (a int) -- error 42P07
create table if not exists kinds (a int)
create table nowhere.t (a int) -- error 3F000
create table t (a int, a int) -- error 42701
select 1; create table t (a nope) -- error 42704
create table t (a int default 'x') -- error 22P02
create table t (a int) on commit drop -- error 42P16
create table ruled (id int not null, n int default 2 + 3 check (n > 0), s text default 'it''s \', constraint ordered check (id < n))
insert into ruled (id) values (1) returning *
insert into ruled values (1, 0) -- error 23514
insert into ruled values (9, 8) -- error 23514
insert into ruled (n) values (1) -- error 23502
create table alike (extra date, like ruled including all)
insert into alike (id) values (2) returning *
insert into alike (id) values (7) -- error 23514
select column_name, column_default, is_nullable, data_type from information_schema.columns where table_name = 'alike' order by ordinal_position
create table copied (x, y) as select a, b, c, 'lit' as k, null as z from kinds
select * from copied order by x
create table if not exists copied as select 1
create table copied as select 1 -- error 42P07
create table empty as with one as (select 1 as n) select * from one with no data
select * from empty
create table bad as select 'é', nope from kinds -- error 42703
create table bad as select 1 as a, 2 as a -- error 42701
create table bad as select 1 / (a - a) from kinds -- error 22012
select * from bad -- error 42P01
select a, b into table chosen from kinds where a > 0
select * from chosen
create table listed as values (1, 'a'), (2, 'b') -- two rows
comment on table ruled is 'With rules'
comment on column ruled.s is 'Text'
comment on column ruled.nope is 'Text' -- error 42703
select obj_description('ruled'::regclass), col_description('ruled'::regclass, 3)
comment on table ruled is null
select obj_description('ruled'::regclass), col_description('ruled'::regclass, 3)
truncate copied
select count(*) from copied
drop table if exists nope, empty
drop table nope -- error 42P01
drop view kinds -- error 42809
drop table kinds, ruled, alike, copied, chosen, listed
select relname from pg_class where relnamespace = 'public'::regnamespace and relkind = 'r' and relname ~ 'kinds|ruled'
