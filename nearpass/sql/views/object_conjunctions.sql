create or replace view object_conjunctions as
select
    primary_id as norad_id,
    primary_name as name,
    secondary_id as other_id,
    secondary_name as other_name,
    tca_utc,
    miss_km,
    relative_speed_km_s,
    kind,
    pc,
    max_pc,
    altitude_km,
    approach_angle_deg,
    encounter_id,
    run_id,
    simulated,
    best_pc,
    pc_method
from conjunctions
union all
select
    secondary_id as norad_id,
    secondary_name as name,
    primary_id as other_id,
    primary_name as other_name,
    tca_utc,
    miss_km,
    relative_speed_km_s,
    kind,
    pc,
    max_pc,
    altitude_km,
    approach_angle_deg,
    encounter_id,
    run_id,
    simulated,
    best_pc,
    pc_method
from conjunctions;

comment on view object_conjunctions is 'One row per encounter and each of its two objects, whichever was the primary.';
comment on column object_conjunctions.norad_id is 'Catalogue number of the object.';
comment on column object_conjunctions.name is 'Name of the object.';
comment on column object_conjunctions.other_id is 'Catalogue number of the object that it meets.';
comment on column object_conjunctions.other_name is 'Name of the object that it meets.';
