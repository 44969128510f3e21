set time zone 'asia/kolkata'
show timezone; select timestamptz '2020-01-01 00:00+00'
set time zone -7; show time zone
set time zone interval '+05:30' hour to minute; show timezone
set time zone interval '5' hour; show timezone
set timezone = 'nowhere' -- error 22023
set timezone = 'UTC', 'UTC' -- error 22023
set time zone 'UTC'
set datestyle = german; set datestyle = sql, ymd; show "DATESTYLE"
set intervalstyle to iso_8601
set extra_float_digits = 0; show extra_float_digits
set extra_float_digits = 99 -- error 22023
set search_path = "$user", Public, "Mixed Case", ''; show search_path
set schema 'pg_catalog'; select current_schema
set statement_timeout = 60000; show statement_timeout
set statement_timeout = '1 fortnight' -- error 22023
set nope = 1 -- error 42704
show nope -- error 42704
reset nope -- error 42704
show constructor -- error 42704
set server_version = '1' -- error 55P02
reset server_version -- error 55P02
set is_superuser = off -- error 55P02
set local application_name = 'x'
show application_name
begin; set application_name = 'session'; set local application_name = 'local'; show application_name
commit; show application_name
begin; set local application_name = 'local'; set application_name from current; commit
set application_name to default
show app.tenant -- error 42704
reset app.other; show app.other
begin; set local app.tenant = 7; select current_setting('app.tenant'); commit; show app.tenant
select set_config('app.tenant', 'eight', false); show app.tenant
reset app.tenant; select current_setting('app.tenant')
select set_config('application_name', 'through a function', false)
set client_min_messages = error
commit
reset client_min_messages
set role nope -- error 22023
set role pg_monitor; select current_user, session_user; show role; show is_superuser
reset all; show role
begin; set local role none; select current_user; rollback; select current_user
reset role
set session authorization pg_monitor; select current_user, session_user
set role pg_read_all_stats; select current_user
set role postgres -- error 42501
set session authorization postgres; show role
