create table kinds (a smallint, b varchar(3), c jsonb, d char(4), e timestamp(0), f smallint[], g varchar, h numeric(5), i varchar(2)[], j jsonb[])
insert into kinds values (-7, 'abc', '{"b": 1, "a": [2]}', 'x', '2024-01-01 10:00:00.6', '{1,2}', 'long', 12.5, '{a,bc}', array['1'::jsonb])
insert into kinds (a, b) values (32767, 'b'), (null, null)
select * from kinds order by a
select a, c -> 'a', length(d) from kinds where b = 'abc' and a < 0 and d = 'x' and c = '{"a": [2], "b": 1}'
select b from kinds where b > 'abc' or b in ('zz') or b like 'b%'
select sum(a + a) from kinds
insert into kinds (b) values ('abcd')
insert into kinds (a) values (40000)
insert into kinds (c) values ('{')
create table kinds (a int)
create table if not exists kinds (a int)
create table nowhere.t (a int)
create table t (a int, a int)
select 1; create table t (a nope)
create table t (a int default 'x')
create table t (a int) on commit drop
create table ruled (id int not null, n int default 2 + 3 check (n > 0), s text default 'it''s \', constraint ordered check (id < n))
insert into ruled (id) values (1) returning *
insert into ruled values (1, 0)
insert into ruled values (9, 8)
insert into ruled (n) values (1)
create table alike (extra date, like ruled including all)
insert into alike (id) values (2) returning *
insert into alike (id) values (7)
select column_name, column_default, is_nullable, data_type from information_schema.columns where table_name = 'alike' order by ordinal_position
create table copied (x, y) as select a, b, c, 'lit' as k, null as z from kinds
select * from copied order by x
create table if not exists copied as select 1
create table copied as select 1
create table empty as with one as (select 1 as n) select * from one with no data
select * from empty
create table bad as select 'é', nope from kinds
create table bad as select 1 as a, 2 as a
create table bad as select 1 / (a - a) from kinds
select * from bad
select a, b into table chosen from kinds where a > 0
select * from chosen
create table listed as values (1, 'a'), (2, 'b') -- two rows
comment on table ruled is 'With rules'
comment on column ruled.s is 'Text'
comment on column ruled.nope is 'Text'
select obj_description('ruled'::regclass), col_description('ruled'::regclass, 3)
comment on table ruled is null
select obj_description('ruled'::regclass), col_description('ruled'::regclass, 3)
truncate copied
select count(*) from copied
drop table if exists nope, empty
drop table nope
drop view kinds
drop table kinds, ruled, alike, copied, chosen, listed
select relname from pg_class where relnamespace = 'public'::regnamespace and relkind = 'r' and relname ~ 'kinds|ruled'
