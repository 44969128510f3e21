create table orders as select id from generate_series(1, 2000) id
declare c cursor for select 1 -- error 25P01
fetch c -- error 34000
close c -- error 34000
begin; declare c scroll cursor for select id from orders where id <= 5 order by id
fetch 0 c; move 0 c; fetch prior c; fetch c; fetch 0 c; move 0 c; fetch 2 c; fetch backward 1 c
fetch all c; fetch 0 c; move 0 c; fetch c; fetch prior c; fetch backward all c; fetch 5 c; fetch prior c
fetch first c; fetch last c; fetch absolute -2 c; fetch absolute 9 c; fetch relative -2 c; fetch relative 0 c; fetch -2 c
fetch absolute 0 c; fetch relative 2 c; fetch relative 9 c; fetch absolute -9 c; fetch backward -2 c; fetch relative -5 c
move all c; move backward all c; move 2 c; move last c; move absolute 7 c; move backward 2 c; fetch c
declare c cursor for select 1 -- error 42P03
rollback
begin; declare c no scroll cursor for select id from orders order by id; move 1500 c; fetch 2 c; fetch absolute 1600 c; move all c
move backward 1 c -- error 55000
rollback
begin; declare "for" binary cursor for select id, id::text from orders order by 1; fetch 2 "for"; commit
fetch "for" -- error 34000
begin; declare c cursor for select 'é', nope -- error 42703
rollback
declare h cursor with hold for select id from orders order by id
fetch 2 h
begin; fetch h; declare lost cursor with hold for select 1; rollback
fetch h
fetch lost -- error 34000
begin; declare a cursor for select 1; savepoint s; declare b cursor for select 2; rollback to s; fetch a
fetch b -- error 34000
rollback
close all
fetch h -- error 34000
declare c scroll no scroll cursor with hold for select 1 -- error 42P11
rollback; close all
begin
declare listed binary scroll cursor with hold for select id from orders
declare passing no scroll cursor for select 1
select name, statement, is_holdable, is_binary, is_scrollable, creation_time >= now() from pg_cursors order by 1
commit
select name from pg_cursors
close listed
table pg_cursors
