create table orders as select id from generate_series(1, 2000) id
prepare p (int, text) as select id, $2 as note from orders where id = $1
execute p (7, 'é')
execute p ('8', null)
execute p (3 + 4, 5)
execute p (7.6, concat('a', ',', 'b'))
execute p (true, 'x') -- error 42804
execute p (1) -- error 42601
prepare p as select 1 -- error 42P05
prepare q (numeric(5, 2), int[], unknown) as select $1, $2, $3 + 1, $4::date
execute q (1.2345, array[1, 2], -1, date '2020-01-01' + 1)
prepare r as select 'é', nope -- error 42703
prepare r as values (1); execute r
select name, statement, parameter_types, result_types, from_sql, prepare_time <= clock_timestamp() from pg_prepared_statements where name < 'r' order by 1
deallocate p
execute p (1, 'x') -- error 26000
deallocate p -- error 26000
deallocate all
table pg_prepared_statements
execute r -- error 26000
