-- Sets since when each element set in the table `touched_members` is known, from the files that hold it; null if none does.
with known as (
    select
        touched.element_set_id,
        min(members.known_utc) as known_utc
    from touched_members as touched
    left join snapshot_members as members on touched.element_set_id = members.element_set_id
    group by touched.element_set_id
)

update element_sets
set known_utc = known.known_utc
from known
where element_sets.element_set_id = known.element_set_id and element_sets.known_utc is distinct from known.known_utc
