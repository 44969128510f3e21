create role staff; create user amy in role staff; create role boss login createrole connection limit 5 valid until '2099-01-01Z' password 'x'
create role amy -- error 42710
create role pg_mine -- error 42939
create role "odd ""=/, name" noinherit admin amy
comment on role staff is 'everyone'
alter role amy set search_path = a, "B"; alter role amy set statement_timeout = '5min'; alter role amy reset search_path
alter role amy set datestyle = 'nonsense' -- error 22023
alter role nobody set datestyle = 'iso' -- error 42704
select rolname, rolsuper, rolinherit, rolcreaterole, rolcanlogin, rolconnlimit, extract(year from rolvaliduntil at time zone 'utc'), rolconfig, shobj_description(oid, 'pg_authid') from pg_roles where rolname !~ '^pg_' order by 1
alter role amy reset all
amy: create role mine -- error 42501
amy: alter role boss password 'mine' -- error 42501
amy: alter role boss set datestyle = 'iso' -- error 42501
amy: alter role amy password 'mine'
amy: alter role amy bypassrls -- error 42501
amy: grant staff to boss -- error 42501
amy: grant "odd ""=/, name" to boss
amy: set role staff; select current_user, session_user; reset role
amy: set role boss -- error 42501
boss: create role intern login
boss: create role root superuser -- error 42501
boss: alter role intern rename to junior
boss: drop role amy -- error 42501
boss: grant pg_read_all_data to junior -- error 42501
select roleid::regrole::text, member::regrole::text, grantor::regrole::text, admin_option, inherit_option, set_option from pg_auth_members where member::regrole::text !~ '^pg_' order by 1, 2
grant amy to staff -- error 0LP01
drop role amy -- error 2BP01
revoke "odd ""=/, name" from amy -- error 2BP01
revoke "odd ""=/, name" from amy cascade
begin; create role brief; set role brief; set datestyle = 'iso'; select current_user; rollback
begin; create role kept; savepoint s; create role undone; rollback to s; commit
select rolname from pg_roles where rolname in ('brief', 'kept', 'undone')
begin read only; create role frozen -- error 25006
rollback
drop role if exists nobody, kept
drop role postgres -- error 55006
boss: drop role junior
drop role amy, boss, staff, "odd ""=/, name"
