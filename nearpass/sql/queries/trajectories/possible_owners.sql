-- One row per object with this designator, or with this name apart from letter case and spacing.
select
    norad_id,
    cospar_id
from objects
where cospar_id = $cospar_id or regexp_replace(upper(name), '\s+', ' ', 'g') = $name
order by norad_id;
