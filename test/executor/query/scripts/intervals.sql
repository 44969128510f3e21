-- Intervals of one length are one value, whatever the signs of their fields
create table spans (id int, months int, days int, hours int)
insert into spans values (1, 1, -1, 0), (2, 0, 29, 0), (3, 0, 30, -24), (4, 1, 0, 0), (5, -1, 31, 0), (6, 0, 0, 24),
  (7, null, 0, 0), (8, 0, 1, -24), (9, 0, 0, 0)
create view t as select id, months * interval '1 mon' + days * interval '1 day' + hours * interval '1 hour' as span from spans
set max_fallback_rows = 0
select min(id), count(*) from t group by span order by span
select span, count(*), min(id) from t where id in (1, 4, 5, 7) group by span order by span
select min(id), grouping(span), span is null from t group by rollup (span) order by 1, 2
select count(distinct span), count(distinct span) filter (where id < 4) from t
select count(*) from (select distinct span from t) s
select count(*) from (select span from t union select interval '29 days') s
select count(*) from t a join t b using (span)
select id from t where span in (select span from t where id = 2) or span in ('1 day', '0') order by id
select count(*) over (partition by span), rank() over (order by span) from t order by id
set max_fallback_rows = 100
select count(*) from (select span from t intersect select interval '29 days' from spans where id = 1) s
select count(*) from (select span from t except all select interval '29 days' from spans where id < 3) s
select count(*) from (select span from t except select interval '1 day') s
select cardinality(array_agg(distinct span)), count(distinct array[span]), count(distinct row(span)) from t
select percentile_disc(0.3) within group (order by span) = '0' from t
select greatest(span, '28 days 23 hours'), least(span, '1 day 1 hour'), array[span] = array[interval '29 days'] from t order by id
with recursive r(span) as (select span from t where id = 1 union select interval '29 days' from r) select count(*) from r
