create or replace view conjunction_messages as
with pairs as (
    select
        cdms.cdm_id,
        cdms.tca_utc,
        cdms.created_utc,
        list_sort(list(coalesce(cdm_objects.norad_id::varchar, cdm_objects.designator))) as pair
    from cdms
    inner join cdm_objects on cdms.cdm_id = cdm_objects.cdm_id
    group by cdms.cdm_id, cdms.tca_utc, cdms.created_utc
)

select
    cdms.cdm_id,
    primaries.norad_id as primary_id,
    primaries.name as primary_name,
    secondaries.norad_id as secondary_id,
    secondaries.name as secondary_name,
    cdms.tca_utc,
    cdms.miss_km,
    cdms.relative_speed_km_s,
    cdms.pc,
    cdms.max_pc,
    cdms.curved_pc,
    cdms.unfit_for_2d,
    cdms.message_id,
    cdms.originator,
    cdms.created_utc,
    cdms.stated_tca_utc,
    cdms.stated_miss_km,
    cdms.stated_pc,
    cdms.stated_pc_method,
    cdms.radial_km,
    cdms.along_track_km,
    cdms.cross_track_km,
    cdms.hard_body_radius_km,
    cdms.hard_body_source,
    cdms.covariance_repaired,
    cdms.miss_major_km,
    cdms.miss_minor_km,
    cdms.sigma_major_km,
    cdms.sigma_minor_km,
    cdms.notice,
    not exists (
        select 1 from pairs as later
        where
            later.pair = pairs.pair
            and abs(epoch(later.tca_utc) - epoch(pairs.tca_utc)) < 900
            and (later.created_utc, later.cdm_id) > (pairs.created_utc, pairs.cdm_id)
    ) as is_latest,
    cdms.run_id,
    cdms.simulated,
    cdms.best_pc,
    cdms.pc_method,
    primaries.covariance_method = 'DEFAULT' or secondaries.covariance_method = 'DEFAULT' as default_covariance
from cdms
inner join pairs on cdms.cdm_id = pairs.cdm_id
inner join cdm_objects as primaries on cdms.cdm_id = primaries.cdm_id and primaries.role = 'primary'
inner join cdm_objects as secondaries on cdms.cdm_id = secondaries.cdm_id and secondaries.role = 'secondary';

comment on view conjunction_messages is
'One row per conjunction data message loaded, with its stated and its recomputed probability.';
comment on column conjunction_messages.primary_id is 'Catalogue number of OBJECT1, if its designator is one.';
comment on column conjunction_messages.primary_name is 'Name of OBJECT1 in the message.';
comment on column conjunction_messages.secondary_id is 'Catalogue number of OBJECT2, if its designator is one.';
comment on column conjunction_messages.secondary_name is 'Name of OBJECT2 in the message.';
comment on column conjunction_messages.is_latest is
'False if a newer message has the same two objects and a closest approach within 15 minutes.';
comment on column conjunction_messages.default_covariance is
'True if the originator marks a covariance as DEFAULT: assumed, not from a fit. Null if that is not recorded.';
