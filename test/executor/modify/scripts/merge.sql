-- rows in any order
create table m (id int not null, v text default 'dflt', n int check (n >= 0))
create table src (id int, v text, n int)
insert into m select g, 'm' || g, g from generate_series(1, 6) g
insert into src values (2, 'two', 20), (3, null, 0), (7, 'seven', 70), (8, 'eight', null), (null, 'none', 1)
merge into m using src s on s.id = m.id when not matched then insert values (s.id, s.v, s.n) -- error 23502
merge into m using src s on s.id = m.id when matched then update set n = s.n - 5 -- error 23514
merge into m using src s on s.id = m.id when matched and s.n = 0 then delete when matched then update set v = s.v, n = m.n + s.n when not matched and s.id is null then do nothing when not matched and s.n is null then insert (id) values (s.id) when not matched then insert values (s.id, s.v, s.n) returning merge_action(), m.*, old.n, new.n, s.v, old, new
select * from m
merge into m using src s on s.id = m.id when not matched by source and m.id = 1 then delete when not matched by source then update set v = default when matched then do nothing returning merge_action(), m.id, s.id
merge into m using (values (4), (9)) s(id) on s.id = m.id when not matched by source and m.id > 7 then delete when not matched by target then insert (id, n) values (s.id, 9) when matched then update set (v, n) = (select 'sub', count(*) from src)
merge into m using (values (4), (4)) s(id) on s.id = m.id when matched then delete -- error 21000
merge into m using (values (4, 1), (4, 2)) s(id, k) on s.id = m.id when matched and k = 2 then update set n = k
merge into m using (values (50), (50)) s(id) on s.id = m.id when not matched then insert values (s.id)
merge into m using src s on s.id = m.id when matched then do nothing
merge into m using src s on false when not matched then insert default values -- error 23502
with w as (select id + 1 as id from m) merge into m using w join src using (id) on w.id = m.id when matched then update set n = 1000 / src.n
merge into m using (select 5 as id) s on m.id > s.id and m.id < (select max(id) from m) when matched then update set n = 0 returning (select merge_action())
merge into m using pg_namespace s on s.oid::int = m.id when not matched and nspname = 'pg_catalog' then insert values (s.oid::int, nspname)
select * from m
