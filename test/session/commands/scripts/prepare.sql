prepare p (int, text) as select id, $2 as note from orders where id = $1
execute p (7, 'é')
execute p ('8', null)
execute p (3 + 4, 5)
execute p (7.6, concat('a', ',', 'b'))
execute p (true, 'x')
execute p (1)
prepare p as select 1
prepare q (numeric(5, 2), int[], unknown) as select $1, $2, $3 + 1, $4::date
execute q (1.2345, array[1, 2], -1, date '2020-01-01' + 1)
prepare r as select 'é', nope
prepare r as values (1); execute r
select name, statement, parameter_types, result_types, from_sql, prepare_time <= clock_timestamp() from pg_prepared_statements where name < 'r' order by 1
deallocate p
execute p (1, 'x')
deallocate p
deallocate all
table pg_prepared_statements
execute r
