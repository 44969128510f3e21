-- Subscripts out of range, and rows as values
create table t (id int, k int, s text, n numeric(8,2), tags text[], prices numeric(8,2)[], days date[])
insert into t values (1, 0, 'a', 1.5, '{x,y}', '{1.25,2}', '{2024-01-01}'), (2, -1, null, null, '{}', '{null}', null),
  (3, null, 'b c', 3, null, null, '{}'), (4, 2, '', 4, '{null,z}', '{0,1,2}', '{2024-01-01,2024-02-02}')
select tags[0], tags[-1], tags[3], tags[null], prices[0], prices[null], days[0], days[-2147483648] from t order by id
select tags[k], prices[k], days[k], (null::text[])[k], (array[s])[0], upper(tags[0]) from t order by id
select tags[k:2], prices[0:k], tags[-5:-1], tags[2:1], tags[null:1], days[1:null], tags[:k], tags[1:2147483647] from t order by id
select tags[0], count(*), max(days[0]), array_agg(tags[-1]) from t group by 1
select tags[1][1], (tags[0:0])[1], (null::t).s, (array[t])[0].s from t order by id
select tags[5000000000] from t -- error 22003
create table firsts as select id, tags[0] as tag, days[null] as day from t
select * from firsts order by id
select array_agg(row(id, s) order by id), array_agg(row(n, row(s, tags)) order by id), array_agg(t order by id) from t
select k, array_agg((id, s)), any_value((id, n)) from t group by k order by k
select array_to_json(array_agg(q order by id)) from (select id, s as "a b" from t) q
select array_agg(distinct row(k is null, 'a'::text)), array_agg(row(id, null, 'a') order by id) from t
select unnest(array_agg(row(id, s) order by id)) from t
select (array_agg(row(id, s) order by id))[1], cardinality(array_agg(row(id, s))) from t
select array_agg(row(id, s)) over (order by id), lag(row(id, n)) over (order by id) from t order by id
select row(id, s) from t union select row(k, s) from t order by 1
select array[row(id, s), row(n)], case when k = 0 then row(id) else row(s, s) end from t order by id
select concat(row(id, s), t), md5(row(n)::text), to_jsonb(row(t)), (select row(u.s) from t u where u.id = t.k) from t order by id
-- A table without columns can hold no rows
create table bare as select from t with no data
select * from bare
-- An array of records is collected in the engine
set max_fallback_rows = 0
select k, array_agg((id, s, n) order by id), array_agg(q) from (select id, k, s, n from t) q group by k order by k
