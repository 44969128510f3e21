commit
rollback
savepoint a -- error 25P01
release a -- error 25P01
select 1; rollback to a -- error 25P01
commit and chain -- error 25P01
begin; begin
select nope -- error 42703
select 1 -- error 25P02
show timezone -- error 25P02
savepoint a -- error 25P02
rollback to nope -- error 3B001
commit
start transaction isolation level repeatable read, read only, deferrable
show transaction_isolation; show transaction_read_only; show transaction_deferrable
select current_setting('transaction_isolation'), current_setting('transaction_read_only')
commit and chain
show transaction isolation level; select 1
set transaction isolation level repeatable read
set transaction read write -- error 25001
end
show transaction_isolation
begin; select 1; set transaction isolation level serializable -- error 25001
abort
begin; savepoint a; set transaction isolation level serializable -- error 25001
rollback to a; set transaction read only; release a; show transaction_read_only; commit
set transaction read only
show transaction_read_only
set session characteristics as transaction isolation level serializable, read only
show transaction_isolation; show transaction_read_only
begin read write; set default_transaction_isolation = 'read committed'; show transaction_isolation; show transaction_read_only; commit
show transaction_isolation
reset all
set application_name = 'a'; begin; set application_name = 'b'; savepoint s; set application_name = 'c'; savepoint s
set application_name = 'd'
select nope -- error 42703
rollback to s; show application_name
release s; rollback to s; show application_name
release s; release s -- error 3B001
rollback; show application_name
set application_name = 'kept'; commit; set application_name = 'lost'; select nope -- error 42703
show application_name
begin; discard all -- error 25001
rollback
begin isolation level serializable, read only
commit and chain
select nope -- error 42703
rollback and chain
select current_setting('transaction_isolation'), current_setting('transaction_read_only')
rollback
set session characteristics as transaction isolation level repeatable read, read only
begin isolation level serializable
select nope -- error 42703
commit and chain
select current_setting('transaction_isolation'), current_setting('transaction_read_only')
rollback
set session characteristics as transaction isolation level read committed, read write
