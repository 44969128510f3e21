commit
rollback
savepoint a
release a
select 1; rollback to a
commit and chain
begin; begin
select nope
select 1
show timezone
savepoint a
rollback to nope
commit
start transaction isolation level repeatable read, read only, deferrable
show transaction_isolation; show transaction_read_only; show transaction_deferrable
select current_setting('transaction_isolation'), current_setting('transaction_read_only')
commit and chain
show transaction isolation level; select 1
set transaction isolation level repeatable read
set transaction read write
end
show transaction_isolation
begin; select 1; set transaction isolation level serializable
abort
begin; savepoint a; set transaction isolation level serializable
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
select nope
rollback to s; show application_name
release s; rollback to s; show application_name
release s; release s
rollback; show application_name
set application_name = 'kept'; commit; set application_name = 'lost'; select nope
show application_name
begin; discard all
rollback
begin isolation level serializable, read only
commit and chain
select nope
rollback and chain
select current_setting('transaction_isolation'), current_setting('transaction_read_only')
rollback
set session characteristics as transaction isolation level repeatable read, read only
begin isolation level serializable
select nope
commit and chain
select current_setting('transaction_isolation'), current_setting('transaction_read_only')
rollback
set session characteristics as transaction isolation level read committed, read write
