-- rows in any order
-- Each outer row has its own subquery rows: none, some with a null, or some without. The divisions could raise errors.
set max_fallback_rows = 0
create table a (id int, k int); create table b (id int, k int, d int)
insert into a values (1, null), (2, null), (2, 5), (2, 7), (3, null), (3, 5), (3, 7), (1, 5)
insert into b values (2, 5, 1), (3, 5, 1), (3, null, 1), (4, 7, 1)
select a.*, k in (select b.k / d from b where b.id = a.id) from a
select a.*, k not in (select b.k / d from b where b.id = a.id) from a
select a.*, k <> all (select b.k / d from b where b.id = a.id) from a
select a.*, k <> any (select b.k / d from b where b.id = a.id), k = all (select b.k / d from b where b.id = a.id) from a
select a.*, k > any (select b.k / d from b where b.id = a.id), k >= all (select b.k / d from b where b.id = a.id) from a
select a.*, k in (select sum(b.k / 1.0 / d) over (order by b.k) from b where b.id = a.id) from a
select a.*, (k, 1) not in (select b.k / d, d from b where b.id = a.id) from a
select * from a where k not in (select b.k / d from b where b.id = a.id)
select * from a where k in (select b.k / d from b where b.id >= a.id)
