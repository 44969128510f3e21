{{ config(materialized='table') }}
select customer, sum(amount)::numeric(12, 2) as total from public.sales group by customer
