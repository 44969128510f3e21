-- rows in any order
create table i (id int not null, name varchar(4) default 'none', amount numeric(6,2) check (amount > 0), small smallint, tags text[], doc jsonb)
insert into i values (1, 'a', 1.005, 1, '{a,"b c",NULL}', '{"b": 1, "a": [1.50]}') returning *
insert into i (id) values (2), (3) returning id, name, i
insert into i values (4, default, 2), (5, 'abcd   ', 3) returning upper(name), id::regclass, to_json(i)
insert into i default values -- error 23502
insert into i values (6, 'abcde') -- error 22001
insert into i values (6, 'a', 10000) -- error 22003
insert into i values (6, 'a', -1) -- error 23514
insert into i values (6, 'a', 1, 40000) -- error 22003
insert into i values (6), (null) -- error 23502
insert into i values ('x') -- error 22P02
insert into i (nope) values (1) -- error 42703
insert into i values (generate_series(10, 12)) returning id
insert into i select g, 'n' || g, g / 3.0, g, array['x' || g], jsonb_build_object('g', g) from generate_series(20, 25) g returning *
insert into i select id + 100, name || 'long', amount from i -- error 22001
insert into i select id + 100, name, amount * 10000 from i -- error 22003
insert into i select id + 100, name, amount - 2 from i -- error 23514
insert into i select nullif(id, 21) from i -- error 23502
insert into i (id, small) select id, id * 2000 from i -- error 22003
insert into i (id, amount) select id + 100, 1 / (id - 22) from i where id = 22 -- error 22012
insert into i (id, amount) select 2.5 + id, 1e-1::float8 * id from i where id < 3 returning id, amount
insert into i select i.id + 200, i.name, j.amount from i join i j on j.id = i.id and j.amount > 5
with recursive n(v) as (select 300 union all select v + 1 from n where v < 303) insert into i select v from n
insert into i (id, name) select oid::int, relkind from pg_class where relname = 'pg_type' returning id, name, old.id, new.id
insert into i (id, name) select 400, left(xmlagg(xmltext(name) order by id)::text, 4) from i returning name
insert into i (id, tags[1], tags[2]) values (500, 'p', 'q') returning tags
insert into i values (501) returning (select count(*) from i)
insert into i select * from i where false returning id
prepare add as insert into i (id, name) values ($1, $2) returning name
execute add(600, 'p')
select * from i
create table once (r float8)
with made as (insert into once values (1) returning r) select * from made
insert into once select random() from generate_series(1, 50) returning r = r
create view low as select id, name from i where id < 10 with check option
insert into low values (9, 'v') returning *
insert into low values (10, 'v') -- error 44000
update low set id = id + 5 -- error 44000
delete from low where id > 4 returning name
select * from i
insert into i (id, name) select * from json_to_recordset('[{"a": 700, "b": "j"}]') as r(a int, b text) returning id, name
insert into i (id, name) select id + 1000, upper(name collate "C") from (select * from i for update) locked returning id, name
create table as_it_stands as select id, name from i order by name collate "pg_c_utf8", id limit 3
select * from as_it_stands
with gone as (delete from i where id < 3 returning *) select (select count(*) from i), sum(id) from gone
with wanted(id) as (values (3), (800)), changed as (update i set name = 'up' where id in (table wanted) returning id) insert into i (id) select id from wanted except table changed returning id
with unread as (insert into i values (801)) select 1
select * from i
create table lists (n numeric(4,1)[], v varchar(2)[], t timestamp(0))
insert into lists values (array[1.25, 2], array['ab  ', null], '2024-01-01 00:00:00.6'::timestamp) returning *
insert into lists values (array[1000.5]) -- error 22003
insert into lists (v) values (array['abc']) -- error 22001
insert into lists select array[n[1] / 3], array[v[1] || ' '] from lists returning *
update lists set v = v || 'abc'::varchar -- error 22001
select * from lists
create table quoted (n int not null, d date, p numeric(5,2), a text[], b bytea, j jsonb, long text check (long <> ''), f real)
insert into quoted values (null, '2024-01-02', 1.5, '{"a b",c}', 'x', '{"k": 1}', repeat('é', 31) || 'aé', 0.1) -- error 23502
insert into quoted select nullif(g, 2), '2024-01-02', 1.5, '{"a b",c}', 'x', '{"k": 1}', repeat('é', 31) || E'\né', 0.1 from generate_series(1, 2) g -- error 23502
insert into quoted (n, long) select 1, '' from generate_series(1, 2) g -- error 23514
lock table quoted in access share mode -- error 25P01
begin; lock table quoted in row exclusive mode
lock table absent in access share mode -- error 42P01
rollback
