-- Recursions that only their readers end, and CYCLE and SEARCH
create table edges (id int, next int)
insert into edges values (1, 2), (2, 3), (3, 1)
set statement_timeout = '20s'
with recursive r(n) as (select min(id) from edges union all select n + 1 from r) select * from r limit 5
with recursive r(n) as (select min(id) from edges union select n + 1 from r) select * from r where n % 2 = 0 limit 5
with recursive r(n) as (select min(id) from edges union all select n + 1 from r) select exists (select from r where n = 5)
with recursive r(n) as (select min(id) from edges union select n + 1 from r) select exists (select from r where n = 5)
with recursive r(n) as (select 1 union all select next from r join edges on id = n)
  select (select sum(n) from (select n from r limit 4) a), (select sum(n) from (select n from r limit 7) b)
select to_json(n) from (with recursive r(n) as (select min(id) from edges union all select n + 1 from r) table r) s
  where to_json(n) is not null limit 3
select id, (with recursive r(n) as (select id union all select n + 1 from r) select n from r where n % 4 = 0 limit 1)
  from edges order by id
with recursive q as (select * from edges union all
  (with recursive x as (select * from edges union all (select * from q union all select * from x)) select * from x))
  select * from q limit 15
-- One that ends by itself stays in the engine
set max_fallback_rows = 0
with recursive r(n) as (select 1 union all select next from r join edges on id = n where next > 1)
  select id from edges where exists (select from r where n = id + 1) order by id
select id, (with recursive r(n) as (select id union all select n + 1 from r where n < 9) select n from r where n = id * 3 limit 1)
  from edges order by id
with recursive r(n) as (select 1 union select next from r join edges on id = n) select exists (select from r where n = 3)
with recursive r(n) as (select min(id) from edges union all select n + 1 from r) select count(*) from (select n from r limit 2500) s
set max_fallback_rows = 100
create view marked as with recursive r(n) as (select 1 union all select next from r join edges on id = n)
  cycle n set "seen it" to 'it''s' default 'no' using path select n, "seen it", path::text, ' CYCLE a SET b TO ''c''::text DEFAULT 1 USING ' as s from r
select * from marked
create view dated as with recursive r(n) as (select 1 union all select next from r join edges on id = n)
  cycle n set seen to timestamp '2024-01-01' default null using path select n, seen from r
select * from dated limit 5
create table kept as select n, "seen it", path from marked
select * from kept order by path
delete from kept where n in (select n from marked where "seen it" <> 'no')
select n from kept order by n
create view levels as with recursive r(n, m) as (select id, next from edges where id < 3 union select id, next from r join edges on id = m where id > n)
  search breadth first by n, m set place select n, place::text, to_json(place)::text as named from r order by r.place
select * from levels
create table ordered as select * from levels
select * from ordered order by place
with recursive r(n) as (select 1 union all select next from r join edges on id = n)
  search depth first by n set place cycle n set seen using path select *, to_json(path) from r order by place
with recursive r(n) as (select 1 union all select next from r join edges on id = n)
  search breadth first by n set place cycle n set seen using path select * from r order by place
