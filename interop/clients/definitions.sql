-- Run as it stands on both servers, once they hold the tables of sample.sql.
create view sales.large_orders as select id, region, amount from sales.orders where amount > 990;

create table sales.carriers (code varchar(4) primary key, rank smallint default 1 check (rank > 0));
create table sales.parcels (
  order_id bigint,
  piece smallint,
  carrier varchar(4) references sales.carriers on delete cascade,
  primary key (order_id, piece)
);
