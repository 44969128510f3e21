select c.country, count(*) as orders, sum(o.total) as revenue
from orders o join customers c using (customer_id)
where o.ordered_at >= '2025-10-01'
group by 1 order by revenue desc;
