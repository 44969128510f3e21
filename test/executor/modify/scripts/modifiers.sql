-- A type's modifier holds within arrays and composites.
create table modified (id int, c char(3)[], v varchar(3)[], n numeric(3,1)[], t timestamp(0)[])
create table words (id int, word text, list text[])
insert into words values (1, 'abcdef', '{a,abcdef}'), (2, 'ab    ', '{"ab    ",NULL}')
insert into modified values (1, '{abcdef}') -- error 22001
insert into modified values (1, array['a', 'abcdef']) -- error 22001
insert into modified (id, c) values (1, '{a}'), (2, '{abcd}') -- error 22001
insert into modified (id, v) values (1, '{abcdef}') -- error 22001
insert into modified (id, n) values (1, '{100}') -- error 22003
insert into modified values (1, '{a,"abc   ",NULL}', '{a,"abc   "}', '{1.25}', '{2024-01-01 10:00:00.6}') returning *
insert into modified values (2, '{abcdef}'::char(3)[], '{abcdef}'::varchar(3)[]) returning *
insert into modified (c) select list from words -- error 22001
insert into modified (c) select array[word] from words -- error 22001
insert into modified (v) select list from words -- error 22001
insert into modified (id, c, v) select 3, list, list from words where id = 2 returning *
update modified set c = '{abcd}' -- error 22001
update modified set c = c || 'abcd'::bpchar -- error 22001
update modified set c[1] = 'abcd' where id = 1 -- error 22001
merge into modified m using words w on w.id = m.id when matched then update set c = w.list -- error 22001
merge into modified m using words w on false when not matched then insert (v) values (w.list) -- error 22001
create table defaulted (id int, c char(3)[] default '{abcd}')
insert into defaulted values (1) -- error 22001
select * from modified order by id
create table part (v varchar(3), c char(3), cs char(3)[], s smallint, n numeric(3,1), t time(0))
create table whole (id int, p part, ps part[])
insert into whole (p) values ('(abcd,,,,,)') -- error 22001
insert into whole (p) values (row('abcd'::text, null, null, null, null, null)) -- error 22001
insert into whole (p) values (row(null, 'abcd', null, null, null, null)) -- error 22001
insert into whole (p) values (row(null, null, '{abcd}', null, null, null)) -- error 22001
insert into whole (p) values (row(null, null, null, 40000, null, null)) -- error 22003
insert into whole (p.v) select word from words -- error 22001
insert into whole (ps) values ('{"(,abcd,,,,)"}') -- error 22001
insert into whole values (1, row('ab', 'a', '{b}', 1, 1.25, '10:00:00.6'), '{"(a,b,{c},2,2.25,11:00:00.6)"}')
update whole set p.v = 'abcd' -- error 22001
update whole set p.cs = '{abcd}' -- error 22001
update whole set p.c = 'z'
select p::text, ps::text, (p).v, (p).c, (p).s, (p).c = 'z' from whole
drop table whole, part, defaulted, words, modified
