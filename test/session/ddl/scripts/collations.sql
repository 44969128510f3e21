-- A column keeps its collation, and hands it on.
create table people (id int, name text collate "unicode" check (name < 'zz'), nick varchar(9) collate "und-x-icu", plain text, tags text[] collate "unicode", code text collate "C")
insert into people values (1, 'apple', 'b', 'apple', '{a}', 'é'), (2, 'Banana', 'A', 'Banana', '{B}', 'e')
insert into people values (3, 'Émile', 'É', 'Émile', '{Å}', 'E'), (4, 'Zoe', null, 'Zoe', null, null)
insert into people (id, name) values (5, 'ZZZ') -- error 23514
select name from people order by name
select name from people order by name limit 1
select name from people order by name collate "C"
select id from people order by nick desc, id
select id from people order by tags, id
select id from people where name < 'b' or name >= 'z' order by 1
select id from people where plain < name || 'a' and name = plain order by 1
select min(name), max(name), min(plain), max(plain), max(nick) from people
select upper(name), upper(code), name ilike 'é%', code ilike 'É' from people order by id
select id from people order by people
select id from people order by row(name, id)
select id from people where name < nick -- error 42P22
select id from people where name = nick -- error 42P22
select name || nick from people order by 1 -- error 42P21
select length(name || nick) from people order by id
select name from people union select plain from people order by 1
create view named as select id, name, plain collate "unicode" as other from people
select id from named where other < 'c' order by name
create table alike (like people)
create table made as select name, nick || '!' as nick, plain, plain collate "und-x-icu" as other from people
select name, other from made order by other
alter table people add column late text collate "unicode" default 'a' check (late < 'B')
alter table people alter nick type text
alter table people rename name to full_name
alter table made alter plain type text collate "unicode"
select plain from made order by plain
select nick from people order by nick
update people set late = min from (select min(full_name) from people) least where full_name > 'b' and full_name < 'f' returning late
delete from people where full_name < 'B' returning id
select table_name, column_name, collation_name from information_schema.columns where table_schema = 'public' order by 1, ordinal_position
create table wrong (n int collate "unicode") -- error 42804
create table wrong (s text collate "xx-x-icu") -- error 42704
