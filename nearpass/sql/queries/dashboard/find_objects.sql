-- One row per object that matches a search: first those with that number, designator or name, which are `exact`.
with searched as (
    select
        norad_id,
        name,
        cospar_id,
        coalesce(norad_id = $number or $text in (cospar_id, upper(name)), false) as exact
    from objects
)

select
    norad_id,
    name,
    exact
from searched
where exact or contains(upper(name), $text) or starts_with(cospar_id, $text)
order by exact desc, norad_id asc
