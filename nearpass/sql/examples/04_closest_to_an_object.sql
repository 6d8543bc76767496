-- What came closest to one object, and on which side?
-- 70001 is the demo's imager; put your object's number in its place.
select
    tca_utc,
    primary_name,
    secondary_name,
    miss_km,
    radial_km,
    along_track_km,
    cross_track_km,
    approach_angle_deg
from conjunctions
where
    (primary_id = 70001 or secondary_id = 70001)
    and kind != 'co-located'
order by miss_km
limit 20;
