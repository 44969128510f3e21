{{ config(materialized='incremental', unique_key='id') }}
select id, customer, amount, batch from public.sales
{% if is_incremental() %}
where batch > (select max(batch) from {{ this }})
{% endif %}
