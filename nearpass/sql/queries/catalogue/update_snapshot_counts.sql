-- Sets a snapshot's time and counts from its members. Its time is when the last of them became known.
with members as (
    select
        coalesce(max(known_utc), timestamp 'epoch') as latest_utc,
        count(distinct norad_id) as objects,
        count(distinct element_set_id) as element_sets
    from snapshot_members
    where snapshot_id = $snapshot_id
)

update snapshots
set snapshot_utc = members.latest_utc, objects = members.objects, element_sets = members.element_sets
from members
where snapshots.snapshot_id = $snapshot_id
