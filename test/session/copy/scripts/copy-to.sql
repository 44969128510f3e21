create table orders as select id from generate_series(1, 2000) id
copy (select id from orders where id < 3 order by id) to stdout
copy (values (e'a\tb\\c\n\r\b\f\013', null, ''), ('é|', '\N', ',')) to stdout
copy (values ('a|b', null)) to stdout (delimiter '|', null 'nil', header)
copy (values ('a,b', 'say "x"', e'two\nlines', '', null, ' pad ', '\.')) to stdout (format csv, header true)
copy (select '\.' as "\.") to stdout with csv header
copy (values ('it''s \', 'nil', null, 1)) to stdout (format csv, quote '''', escape '\', null 'nil', delimiter ';', force_quote (column4), header)
copy (values (1, null)) to stdout with csv header force quote *
copy (select id, null::text, 'é' from orders where id < 3 order by id) to stdout (format binary)
copy (select 1 where false) to stdout binary
copy (select 1 where false) to stdout (format binary)
copy (select from orders where id < 3) to stdout
copy (select 'é', nope) to stdout -- error 42703
copy nope to stdout -- error 42P01
copy orders (id, id) to stdout -- error 42701
copy (select 1) to stdout (format xml) -- error 22023
copy (select 1) to stdout (colour 'red') -- error 42601
copy (select 1) to stdout (header, header) -- error 42601
copy (select 1) to stdout (header match) -- error 0A000
copy (select 1) to stdout (header 'maybe') -- error 42601
copy (select 1) to stdout (quote '"') -- error 0A000
copy (select 1) to stdout (format binary, delimiter ',') -- error 42601
copy (select 1) to stdout (format binary, header) -- error 0A000
copy (select 1) to stdout (delimiter 'ab') -- error 0A000
copy (select 1) to stdout (delimiter 'a') -- error 22023
copy (select 1) to stdout (format csv, delimiter '"') -- error 22023
copy (select 1) to stdout (format csv, null ',') -- error 22023
copy (select 1) to stdout (format csv, force_null (a)) -- error 22023
copy (select 1) to stdout (format csv, force_quote (nope)) -- error 42703
