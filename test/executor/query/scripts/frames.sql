-- Frames that lie far from the current row
create table t (id int, k int, d date)
insert into t values (1, 1, '2024-01-01'), (2, 1, '2024-01-01'), (3, 2, '2024-02-01'), (4, null, null)
set max_fallback_rows = 0
select sum(id) over (order by id rows between 9223372036854775807 following and unbounded following),
  sum(id) over (order by id rows between 9223372036854775807 following and 9223372036854775807 following),
  count(*) over (order by id rows between 9223372036854775807 preceding and 9223372036854775807 preceding),
  sum(id) over (order by id rows between 9223372036854775807 preceding and 9223372036854775807 following),
  last_value(id) over (order by id rows between 1 following and 9223372036854775806 following exclude current row)
  from t order by id
select sum(id) over (order by k groups between 9223372036854775807 following and unbounded following),
  sum(id) over (order by k groups between unbounded preceding and 9223372036854775807 preceding),
  sum(id) over (order by k groups between 9223372036854775807 preceding and 9223372036854775807 following)
  from t order by id
select sum(id) over (order by k range between 9223372036854775807 following and unbounded following),
  sum(id) over (order by k::int8 desc range between 9223372036854775807 preceding and 9223372036854775807 preceding),
  sum(id) over (order by k::int2 range between 2147483647 preceding and 2147483647 following)
  from t order by id
set max_fallback_rows = 100
select sum(id) over (order by d range between '5000 years' preceding and '200000 years' following) from t order by id
select sum(id) over (order by d range between '10000 years' preceding and current row) from t order by id -- error 22008
select sum(id) over (order by d range between current row and '300000 years' following) from t order by id -- error 22008
