-- The tables that every client is shown. write_sample.py copies them into a warehouse.
create schema sales;

create table sales.orders (
  id bigint not null,
  customer_id integer,
  region text,
  amount numeric(12, 2),
  weight double precision,
  discount real,
  paid boolean,
  ordered_on date,
  cutoff time,
  packed_at timestamp,
  shipped_at timestamptz,
  token uuid,
  signature bytea,
  tags text[]
);
comment on table sales.orders is 'One row for each order';
comment on column sales.orders.amount is 'In euros, with tax';

insert into sales.orders
select
  n,
  n % 3 + 1,
  (array['Zürich', 'Oslo', '東京', 'L''Aquila'])[n % 4 + 1],
  (n * 37 % 100000 - 500) / 100.0,
  n / 7.0,
  n % 10 / 20.0,
  n % 2 = 0,
  date '2024-01-01' + n % 366,
  time '08:00' + n * interval '1.25 seconds',
  timestamp '2024-01-01' + n * interval '5 minutes 0.000001 seconds',
  timestamptz '2024-03-30 12:00+00' + n * interval '1 hour',
  md5(n::text)::uuid,
  int4send(n),
  array['gift', 'lot ' || n % 5, null]
from generate_series(1, 99999) as n;
insert into sales.orders (id) values (0);

create table sales."Regions" ("Name" text, "Opened on" date);
insert into sales."Regions" values ('Oslo', '2019-05-01'), ('Zürich', null);

create type address as (city text, floor integer);
create table customers (id integer, address address, scores jsonb);
insert into customers values (1, ('Oslo, Sentrum', 3), '{"nps": 9}'), (2, (null, 1), '{}'), (3, null, null);

analyze;
