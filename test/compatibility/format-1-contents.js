// What scripts/write-format-1.js put in fixtures/format-1: by subject, a query for the administrator and its rows.

const SCHEMAS = "('public', 'sales', 'staging', 'ext.eu', 'retired')"
const RELATIONS = `(select c.oid, c.oid::regclass::text as name, relkind, relowner, relacl, reloptions, relrowsecurity,
  relforcerowsecurity from pg_class c join pg_namespace n on n.oid = relnamespace where nspname in ${SCHEMAS}) r`

const columnsOf = (table) => `select attname, format_type(atttypid, atttypmod), attnotnull, pg_get_expr(adbin, adrelid)
  from pg_attribute left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
  where attrelid = '${table}'::regclass and attnum > 0 and not attisdropped order by attnum`

/** The columns of `every_type`, each with its type and its value in the first row. */
const EVERY_TYPE = [
  ['flag', 'boolean', 't'],
  ['small', 'smallint', '-32768'],
  ['whole', 'integer', '2147483647'],
  ['big', 'bigint', '9223372036854775807'],
  ['single', 'real', '1.5'],
  ['double', 'double precision', '0.1'],
  ['money', 'numeric(12,2)', '1234567890.12'],
  ['bare', 'numeric(38,9)', '1.234567890'],
  ['words', 'text', 'żółw'],
  ['short', 'character varying(5)', 'abcde'],
  ['unbounded', 'character varying', 'any'],
  ['padded', 'character(3)', 'a  '],
  ['blank', 'bpchar', 'b'],
  ['label', 'name', 'label'],
  ['document', 'jsonb', '{"a": null, "b": [1, 4.50]}'],
  ['bytes', 'bytea', '\\x00ff'],
  ['id', 'uuid', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'],
  ['day', 'date', '2025-01-31'],
  ['clock', 'time without time zone', '12:34:56.789012'],
  ['clock0', 'time(0) without time zone', '12:34:57'],
  ['stamp', 'timestamp without time zone', '2025-01-31 12:34:56.789012'],
  ['stamp3', 'timestamp(3) without time zone', '2025-01-31 12:34:56.789'],
  ['instant', 'timestamp with time zone', '2025-01-31 11:34:56.789012+00'],
  ['instant0', 'timestamp(0) with time zone', '2025-01-31 11:34:57+00'],
  ['wholes', 'integer[]', '{1,NULL}'],
  ['smalls', 'smallint[]', '{2,3}'],
  ['shorts', 'character varying(5)[]', '{a,"b c"}'],
]

/** What the metastore and the tables' properties define. */
export const DEFINITIONS = {
  schemas: [
    `select nspname, nspowner::regrole, nspacl, obj_description(oid, 'pg_namespace') from pg_namespace
     where nspname in ${SCHEMAS} and nspname <> 'public' order by 1`,
    'ext.eu|postgres||Europe',
    'sales|postgres|{postgres=UC/postgres,analysts=U/postgres,etl=U/postgres}|What was sold',
    'staging|etl||',
  ],
  'tables and views, without the dropped and the staged': [
    `select name, relkind, relowner::regrole from ${RELATIONS} where relkind in ('r', 'v') order by 1`,
    '"Odd name/ü"|r|postgres',
    '"ext.eu".doubled|v|postgres',
    '"ext.eu".high|v|postgres',
    '"ext.eu".readings|r|postgres',
    '"ext.eu".registered|r|postgres',
    'archive|r|postgres',
    'converted|r|postgres',
    'decided|v|postgres',
    'drafts|r|postgres',
    'events|r|postgres',
    'every_type|r|postgres',
    'notes|r|postgres',
    'of_drafts|v|postgres',
    'rates|r|postgres',
    'regions|r|postgres',
    'sales.customers|r|postgres',
    'sales.large_totals|v|postgres',
    'sales.orders|r|postgres',
    'sales.own_orders|v|postgres',
    'sales.published|r|postgres',
    'sales.totals|v|etl',
    'staging.spending|r|etl',
  ],
  'declared types': [
    `select * from (${columnsOf('every_type')}) c where attname <> 'region'`,
    ...EVERY_TYPE.map(([name, type]) => `${name}|${type}|f|`),
  ],
  defaults: [
    columnsOf('sales.orders'),
    'id|bigint|t|',
    'customer|integer|f|',
    "region|text|f|'north'::text",
    'amount|numeric(8,2)|f|(1 + 1)',
  ],
  'renamed, dropped and added columns': [
    columnsOf('sales.customers'),
    'id|integer|t|',
    'name|character varying(20)|t|',
    'email|text|f|',
    'manager|text|f|',
    'tier|smallint|f|',
  ],
  'the columns of a table from the REST catalog': [
    columnsOf('"ext.eu".readings'),
    'id|bigint|t|',
    "unit|text|f|'kelvin'::text",
    'tags|jsonb|f|',
  ],
  'the columns of an external table': [columnsOf('rates'), 'id|integer|f|', 'rate|numeric(6,3)|f|', 'day|date|f|'],
  constraints: [
    `select name, conname, pg_get_constraintdef(c.oid) from pg_constraint c join ${RELATIONS} on r.oid = conrelid
     where contype <> 'n' order by 1, 2`,
    'sales.customers|customers_email_key|UNIQUE (email)',
    'sales.customers|customers_pkey|PRIMARY KEY (id)',
    'sales.customers|long_name|CHECK ((length((name)::text) > 2)) NOT VALID',
    'sales.orders|orders_customer_fkey|FOREIGN KEY (customer) REFERENCES sales.customers(id) ON DELETE CASCADE',
    'sales.orders|positive|CHECK ((amount > (0)::numeric))',
  ],
  indexes: [
    "select indexdef from pg_indexes where tablename = 'orders' order by indexname",
    'CREATE INDEX orders_by_customer ON sales.orders USING btree (customer)',
    'CREATE UNIQUE INDEX orders_by_id ON sales.orders USING btree (id)',
  ],
  comments: [
    `select name, objsubid, description from pg_description join ${RELATIONS} on r.oid = objoid
     where classoid = 'pg_class'::regclass order by 1, 2`,
    '"ext.eu".doubled|0|In postgresql',
    '"ext.eu".high|0|In spark',
    '"ext.eu".readings|1|From the sensor',
    '"ext.eu".registered|1|From the sensor',
    'sales.orders|0|One row for each order',
    'sales.orders|4|In euros',
    'sales.totals|0|By region',
    'sales.totals|2|Of all orders',
  ],
  'the options of views': [
    `select name, reloptions from ${RELATIONS} where relkind = 'v' and reloptions is not null order by 1`,
    'sales.large_totals|{security_barrier=true}',
    'sales.own_orders|{security_invoker=true}',
  ],
  roles: [
    `select rolname, rolsuper, rolinherit, rolcreaterole, rolcreatedb, rolcanlogin, rolreplication, rolbypassrls,
       rolconnlimit, rolvaliduntil, shobj_description(oid, 'pg_authid') from pg_roles where rolname !~ '^pg_' order by 1`,
    'analysts|f|t|f|f|f|f|f|-1||Read the sales',
    'ann|f|t|f|f|t|f|f|5|2999-01-01 00:00:00+00|',
    'auditor|f|t|f|f|t|f|f|-1||',
    'deputy|t|t|f|f|f|f|f|-1||',
    'etl|f|f|t|t|t|t|t|-1|infinity|',
    'expired|f|t|f|f|t|f|f|-1|2001-01-01 00:00:00+00|',
    'outsider|f|t|f|f|t|f|f|-1||',
    'postgres|t|t|t|t|t|t|t|-1||',
  ],
  memberships: [
    `select member::regrole::text, roleid::regrole, grantor::regrole, admin_option, inherit_option, set_option
     from pg_auth_members where member::regrole::text !~ '^pg_' order by 1`,
    'ann|analysts|postgres|f|t|t',
    'auditor|pg_read_all_data|postgres|f|t|t',
    'etl|analysts|postgres|t|f|f',
  ],
  'privileges on the database': [
    'select unnest(datacl) from pg_database where datname = current_database()',
    'postgres=CTc/postgres',
    'analysts=c/postgres',
    'etl=Cc/postgres',
    'auditor=c/postgres',
    'expired=c/postgres',
  ],
  'privileges on tables and views, apart from their owners': [
    `select name, item::text from ${RELATIONS}, unnest(relacl) item where item::text !~ '=arwdDxtm/' order by 1, 2`,
    'rates|analysts=r/postgres',
    'regions|=r/postgres',
    'sales.customers|etl=r/postgres',
    'sales.large_totals|etl=r/postgres',
    'sales.orders|analysts=ar/postgres',
    'sales.orders|ann=d/etl',
    'sales.orders|etl=rw*d*/postgres',
    'sales.own_orders|analysts=r/postgres',
    'sales.own_orders|etl=r/postgres',
    'sales.published|analysts=r/postgres',
    'sales.totals|analysts=r/etl',
    'staging.spending|analysts=r/etl',
  ],
  'privileges on columns': [
    `select name, attname, attacl from pg_attribute join ${RELATIONS} on r.oid = attrelid
     where attacl is not null order by 1, 2`,
    'sales.customers|id|{analysts=r/postgres}',
    'sales.customers|manager|{analysts=r/postgres}',
    'sales.customers|name|{analysts=rw/postgres}',
  ],
  'default privileges': [
    `select defaclrole::regrole::text, defaclnamespace::regnamespace, defaclobjtype, item::text
     from pg_default_acl, unnest(defaclacl) item order by 1, 3, 4`,
    'etl|-|n|analysts=U/etl',
    'etl|-|n|etl=UC/etl',
    'etl|-|r|analysts=r/etl',
    'etl|-|r|etl=arwdDxtm/etl',
    'postgres|sales|r|etl=r/postgres',
  ],
  'row security': [
    `select name, relrowsecurity, relforcerowsecurity from ${RELATIONS}
     where relrowsecurity or relforcerowsecurity order by 1`,
    'events|t|t',
    'every_type|f|t',
    'sales.orders|t|f',
  ],
  policies: [
    `select tablename, policyname, permissive, cmd, roles, regexp_replace(qual, '\\s+', ' ', 'g'), with_check
     from pg_policies order by 2`,
    'orders|amend|PERMISSIVE|UPDATE|{etl}|(id > 0)|(id < 100)',
    "orders|cancel|PERMISSIVE|DELETE|{ann}|(region = 'south'::text)|",
    'orders|managed|PERMISSIVE|SELECT|{analysts}|(customer IN ( SELECT customers.id FROM sales.customers WHERE (customers.manager = CURRENT_USER)))|',
    'orders|modest|RESTRICTIVE|ALL|{public}|(amount < (1000)::numeric)|',
    "orders|northern|PERMISSIVE|INSERT|{analysts,auditor}||(region = 'north'::text)",
  ],
}

export const ROWS = {
  'every type': [
    'select * from every_type order by flag',
    [...EVERY_TYPE.map(([, , value]) => value), '(east,Kyiv)'].join('|'),
    '|'.repeat(EVERY_TYPE.length),
  ],
  'a struct': ['select (region).capital from every_type where flag', 'Kyiv'],
  'files from before a change of columns': [
    'select * from sales.customers order by id',
    '1|Ada|ada@example.com|ann|',
    '2|Bo|bo@example.com|bob|',
  ],
  'position deletes': [
    'select * from sales.orders order by id',
    '1|1|north|11.00',
    '2|2|north|20.00',
    '3|1|south|30.00',
    '4|1|south|4000.00',
  ],
  'a deletion vector, two partition specs, a widened column and a rollback': [
    'select * from events order by id',
    '1|2025-01-01 10:00:00+00|open',
    '3|2025-01-01 12:00:00+00|close',
    '4|2025-01-02 10:00:00+00|open',
  ],
  'files that are chosen by their partitions and bounds': [
    "select id from events where id = 4 and kind = 'open' union all select id from events where at < '2025-01-01 11:00+00' order by 1",
    '1',
    '4',
  ],
  'a tag': ["select count(*), sum(amount) from sales.orders for version as of 'launch'", '5|4110.00'],
  'a branch': ["select count(*), sum(amount) from sales.orders for version as of 'audit'", '4|4060.00'],
  'the kinds and retention of references': [
    'select name, type, max_reference_age_in_ms from sales."orders$refs" order by 1',
    `audit|BRANCH|${36_500 * 86_400_000}`,
    'launch|TAG|',
    'main|BRANCH|',
  ],
  'the statistics of ANALYZE': [
    'select column_name, distinct_count from sales."orders$column_stats" order by 1',
    'amount|4',
    'customer|2',
    'id|4',
    'region|2',
  ],
  'a table property': [`select value from sales."orders$properties" where key ~ 'compression-codec'`, 'snappy'],
  'a renamed table, and a view that followed it': ['select * from sales.published, of_drafts', '1|1'],
  'a name that no folder can have': ['select "Odd column" from "Odd name/ü"', 'odd'],
  'a transaction whose outcome only the table records': ['select * from drafts, decided', 'pending|pending'],
  'a numeric from CREATE TABLE AS': [
    'select * from staging.spending order by 1',
    'Ada|4041.000000000',
    'Bo|20.000000000',
  ],
  views: [
    'select region, total, l.region from sales.totals left join sales.large_totals l using (region) order by 1',
    'north|31.00|',
    'south|4030.00|south',
  ],
  'a plain file': ['select * from regions order by 1', 'north|Oslo', 'south|Rome'],
  'an external table with options': ['select * from rates order by 1', '1|1.250|2025-01-31', '2||2025-02-01'],
  'external tables of JSON and of Iceberg': ['select * from notes, archive', '1|first|7'],
  'a converted folder': ['select count(name), min(name) filter (where id = 2) from converted', '120|customer 2'],
  'a table from the REST catalog': ['select * from "ext.eu".readings order by 1', '1|kelvin|{"a": 1}', '2|kelvin|'],
  'a registered table': ['select count(*) from "ext.eu".registered', '0'],
  'views from the REST catalog': ['select * from "ext.eu".high, "ext.eu".doubled order by 2', '2|2', '2|4'],
}

const BY_SCRIPT = "sys.query_log where application = 'write-format-1'"

export const RECORDS = {
  'the query log': [
    `select "user", outcome, count(*), sum(changed_rows) from ${BY_SCRIPT} and "user" <> 'postgres' group by 1, 2 order by 1, 2`,
    'ann|error|1|',
    'ann|ok|1|',
    'etl|ok|1|2',
  ],
  "a statement's columns in the query log": [
    `select sql, client, pool, options, rows, scan_bytes > 0, elapsed_ms > 0, error_code, error_message
     from ${BY_SCRIPT} and "user" = 'ann' order by id`,
    'select id from sales.published|127.0.0.1|default|{"max_result_rows":"500"}|1|t|t||',
    'select email from sales.customers|127.0.0.1|default|{"max_result_rows":"500"}|0||t|42501|permission denied for table customers',
  ],
  'a masked password': [
    `select sql from ${BY_SCRIPT} and sql like 'alter role postgres%'`,
    "alter role postgres password '********'",
  ],
  'a refused login': [
    `select outcome, error_code from sys.query_log
     where "user" = 'outsider' and split_part(id, ':', 1) in (select split_part(id, ':', 1) from ${BY_SCRIPT})`,
    'login refused|42501',
  ],
  lineage: [
    `select target_column, source_table, source_column, transformation, operation, "user" from sys.lineage
     where target_table = 'staging.spending' order by 2`,
    '|public.regions|||INSERT|etl',
    'name|sales.customers|name|identity|INSERT|etl',
    'spent|sales.orders|amount|aggregation|INSERT|etl',
  ],
}

/** These hold until the snapshots expire. */
export const STATEMENT_IDS = {
  'the ids that join a snapshot, its statement and its sources': [
    `select s.summary ->> 'lakewire.user', left(q.sql, 29), source.operation
     from staging."spending$snapshots" s
     join sys.query_log q on q.id = s.summary ->> 'lakewire.query-id'
     join sys.lineage l on l.query_id = q.id
     join sales."orders$snapshots" source on source.snapshot_id = l.source_snapshot`,
    'etl|create table staging.spending|overwrite',
  ],
}
