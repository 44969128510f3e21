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
copy (select 'é', nope) to stdout
copy nope to stdout
copy orders (id, id) to stdout
copy (select 1) to stdout (format xml)
copy (select 1) to stdout (colour 'red')
copy (select 1) to stdout (header, header)
copy (select 1) to stdout (header match)
copy (select 1) to stdout (header 'maybe')
copy (select 1) to stdout (quote '"')
copy (select 1) to stdout (format binary, delimiter ',')
copy (select 1) to stdout (format binary, header)
copy (select 1) to stdout (delimiter 'ab')
copy (select 1) to stdout (delimiter 'a')
copy (select 1) to stdout (format csv, delimiter '"')
copy (select 1) to stdout (format csv, null ',')
copy (select 1) to stdout (format csv, force_null (a))
copy (select 1) to stdout (format csv, force_quote (nope))
