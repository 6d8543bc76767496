-- One row per object that matches a search, in the catalogue or known only from an ephemeris or a CDM.
-- First come those with that number, designator or name; then names that begin with that word, or hold it.
with mentioned as (
    select
        norad_id,
        name
    from stored_trajectories
    union all
    select
        norad_id,
        name
    from cdm_objects
    where norad_id is not null
),

others as (
    select
        norad_id,
        max(name) as name
    from mentioned
    group by norad_id
),

searched as (
    select
        objects.cospar_id,
        objects.decay_date,
        coalesce(objects.norad_id, others.norad_id) as norad_id,
        coalesce(objects.name, others.name) as name
    from objects
    full join others on objects.norad_id = others.norad_id
)

select
    norad_id,
    name
from searched
where norad_id = $number or contains(upper(name), $text) or starts_with(cospar_id, $text)
order by
    coalesce(norad_id = $number or $text in (cospar_id, upper(name)), false) desc,
    starts_with(translate(upper(name), '-()', '   ') || ' ', $text || ' ') desc,
    contains(' ' || translate(upper(name), '-()', '   ') || ' ', ' ' || $text || ' ') desc,
    decay_date is not null asc,
    norad_id asc
