create user east; create user west; create user keeper; create user auditor bypassrls
create table docs (id int, region text, level int, body text); create table members (who text, region text)
insert into docs select i, case i % 2 when 0 then 'east' else 'west' end, i % 3, case i % 2 when 0 then i::text else 'secret' end from generate_series(1, 12) i
insert into members values ('west', 'east')
grant all on docs to public; alter table docs enable row level security; alter table docs owner to keeper
east: select count(*) from docs
east: insert into docs values (0, 'east') -- error 42501
east: create policy mine on docs using (true) -- error 42501
keeper: create policy own on docs using (region = current_user)
keeper: create policy own on docs using (true) -- error 42710
keeper: create policy bad on docs using (missing) -- error 42703
east: select id from docs order by 1
east: select d::text from docs d order by id limit 1
east: select sum(body::int) from docs where body::int > 0
east: select count(*) from docs where 1 / (id - 3) > 5 or id > 4
east: select count(*) from docs where to_number(body, '99') > 4
east: select count(*) from docs a join docs b on a.body::int = b.id
east: select count(*) from docs a left join docs b on b.body::int = a.id + 2 where b.id is null
east: select count(*) from generate_series(1, 5) g where exists (select from docs where body::int = g)
east: select count(*) from (select body from docs union all select '1') u where body::int > 0
east: select count(*) from docs join pg_namespace n on nspname = 'public' and body::int < n.oid::int
east: select count(*) from docs where body::int > 0 and region collate "unicode" > 'a'
east: select count(*) from docs where id = 1 and 1 / (random() * 0)::int > 0
east: select count(*) from docs tablesample bernoulli (100) where body::int > 0
east: select g, (select count(*) from docs where body::int = g), l.* from generate_series(1, 2) g left join lateral (select id from docs where body::int > g order by id limit 1) l on true order by 1
east: with w as materialized (select * from docs) select count(*) from w a, w b where a.body::int = b.id
east: select count(*) from (select body, count(*) from docs group by 1) g where body::int > 0
east: select id from docs where body::int > 10 for update
east: copy (select id from docs order by 1) to stdout
east: copy docs from stdin -- error 0A000
east: set row_security = off; select count(*) from docs -- error 42501
auditor: select count(*) from docs
keeper: select count(*) from docs
keeper: alter table docs force row level security
keeper: select count(*) from docs
keeper: alter table docs no force row level security
east: insert into docs values (20, 'west') -- error 42501
east: insert into docs values (20, 'east', 0, '20') returning id
east: update docs set level = 9 where body::int = 4
east: update docs set region = 'west' where id = 2 -- error 42501
east: delete from docs where body::int = 20 or id = 1
keeper: create policy low on docs as restrictive for all to east using (level < 2) with check (level < 1)
east: select id from docs order by 1
east: insert into docs values (21, 'east', 1) -- error 42501
west: select count(*) from docs
keeper: create policy shared on docs for select using (region in (select region from members where who = current_user))
west: select count(*) from docs -- error 42501
grant select on members to public
west: select count(*) from docs
east: select count(*) from docs where body::int > 0
west: merge into docs using (values (2)) s(n) on id = n when matched then update set level = 0 -- error 42501
west: merge into docs using (values (2)) s(n) on id = n when matched then delete -- error 42501
west: merge into docs using (values (1), (50)) s(n) on id = n when matched then delete when not matched then insert values (n, 'west')
west: merge into docs using (values (51)) s(n) on id = n when not matched then insert values (n, 'north') -- error 42501
drop table members -- error 2BP01
alter table members rename to readers; alter table docs rename column region to area
alter table readers add column since date
west: select count(*) from docs
alter table docs drop column level -- error 2BP01
alter policy low on docs rename to lowest; alter policy lowest on docs to west using (level = 0)
select policyname, permissive, roles, cmd, qual, with_check from pg_policies order by 1
drop role west -- error 2BP01
west: select id from docs order by 1
drop table readers cascade
alter table docs drop column level cascade
select policyname from pg_policies
west: select id from docs order by 1
set lakewire_test.tenant = 'east'; alter policy own on docs using (area = current_setting('lakewire_test.tenant', true))
west: set lakewire_test.tenant = 'east'; select count(*) from docs
west: set lakewire_test.tenant = 'none'; select count(*) from docs
create view numbers with (security_barrier) as select id, body from docs where lower(area) || '' in (select 'east'); grant all on numbers to west
west: select count(*) from numbers where body::int > 4
west: update numbers set id = id + 100 where body::int = 6
west: select max(id) from numbers
create view sorted with (security_barrier) as select id from docs order by id desc
select * from sorted where id % 2 = 0
alter view numbers owner to auditor
west: select count(*) from numbers
alter view numbers owner to east
west: select count(*) from numbers
drop policy own on docs; drop policy if exists own on docs; alter table docs disable row level security
west: select count(*) from docs
west: delete from docs
drop table docs cascade; drop role east, west, keeper, auditor
