;; /* nothing /* at */ all */ ;
select 1 as a; select ';' as "b;", $x$;$x$, e'\';', 'it''s;' -- ; select 4
select 1; select nope; select 3 -- error 42703
select '😀é'; select '😀', nope -- error 42703
select '😀'; selct 2 -- error 42601
select 1 +; -- error 42601
select 1 + -- error 42601
select (1; select 2 -- error 42601
select 'open -- error 42601
select 1; /* open -- error 42601
/* first */ select 1;
values (1), (2);  ;
with t as (select 1 as "into") table t
(select 1) union all (select 2)
select $1 -- error 42P02
select
set application_name = 'lost'; select 1 + -- error 42601
show application_name
listen news; unlisten news; unlisten *
set constraints all deferred
set constraints nope immediate -- error 42704
discard plans; discard sequences; discard temp
select 1; discard all -- error 25001
set session authorization default; reset all; close all; unlisten *; select pg_advisory_unlock_all()
