-- Stored rows take their values through `alter ... using`, as DuckDB cannot alter a table that it has just updated.
-- A stored 2D probability stands unless curvature could change it twofold. The test is that of
-- `curvature_bound`, on what was stored: a touch lies no further off than the orbits' crossing, nor than the
-- miss in sigmas times the along-track sigma.
alter table approaches add column best_pc double;
alter table approaches add column pc_method varchar;
alter table approaches add column miss_sigmas double;
alter table approaches add column bend_sigmas double;
alter table approaches alter miss_sigmas type double
using sqrt((miss_major_km / sigma_major_km) ** 2 + (miss_minor_km / sigma_minor_km) ** 2);
alter table approaches alter bend_sigmas type double
using least(
    miss_km / greatest(sin(radians(approach_angle_deg)), 1e-9),
    miss_sigmas * greatest(primary_sigma_along_km, secondary_sigma_along_km)
) ** 2 / (6378 + altitude_km) / sigma_minor_km;
alter table approaches alter best_pc type double
using case
    when relative_speed_km_s < 0.05 then null
    when bend_sigmas * (miss_sigmas + bend_sigmas / 2) < ln(2) or miss_sigmas - bend_sigmas > 8.5 then pc
end;
alter table approaches alter pc_method type varchar using if(best_pc is null, 'unknown', '2d');
alter table approaches drop column miss_sigmas;
alter table approaches drop column bend_sigmas;
comment on column approaches.best_pc is
'The probability of collision to use, by a method that holds here. Null means unknown, never safe.';
comment on column approaches.pc_method is 'What gave best_pc: 2d, curved, 3d or monte carlo; else unknown.';
comment on column approaches.unfit_for_2d is
'True if the encounter is too long for the 2D probability, or a better method differs from it by over 10%.';

alter table warning_updates add column best_pc double;
alter table warning_updates add column pc_method varchar;
alter table warning_updates alter best_pc type double using if(unfit_for_2d, null, pc);
alter table warning_updates alter pc_method type varchar using if(best_pc is null, 'unknown', '2d');
comment on column warning_updates.best_pc is
'The probability of collision to use, from this sample to the horizon. Null means unknown, never safe.';
comment on column warning_updates.pc_method is 'What gave best_pc: 2d, curved, 3d or monte carlo; else unknown.';

alter table cdm_objects add column covariance_method varchar;
alter table cdm_objects alter state_gcrs drop not null;
comment on column cdm_objects.covariance_method is
'CALCULATED, or DEFAULT if the covariance is assumed; null if the message does not say, or release 0.1 loaded it.';
comment on column cdm_objects.state_gcrs is
'Position in km and velocity in km/s at stated_tca_utc, turned into GCRS; null for a summary.';

alter table cdms add column best_pc double;
alter table cdms add column pc_method varchar;
alter table cdms alter relative_speed_km_s drop not null;
alter table cdms alter radial_km drop not null;
alter table cdms alter along_track_km drop not null;
alter table cdms alter cross_track_km drop not null;
comment on column cdms.best_pc is
'The probability of collision to use, by a method that holds here. Null means unknown, never safe.';
comment on column cdms.pc_method is
'What gave best_pc: 2d, curved, 3d or monte carlo; stated, for a message without covariances; else unknown.';
comment on column cdms.miss_km is 'Range at that time; for a summary, which has no states, the stated miss.';
comment on column cdms.hard_body_source is
'stated, exclusion volumes, areas, or object types (our defaults); two of them if the objects differ.';
comment on column cdms.unfit_for_2d is
'True if the encounter is too long for the 2D method, or a better method differs from pc by over 10%.';

update cdms set
    pc_method = case
        when cdms.pc is null then if(cdms.stated_pc is null, 'unknown', 'stated')
        when bends.sigma_km > 6378 then 'unknown'
        when cdms.unfit_for_2d then if(cdms.relative_speed_km_s < 0.05 or cdms.curved_pc is null, 'unknown', 'curved')
        when cdms.curved_pc is not null then '2d'
        when cdms.relative_speed_km_s >= 0.05 and bends.bend * (bends.sigmas + bends.bend / 2) < ln(2) then '2d'
        else 'unknown'
    end
from (
    select
        stored.cdm_id,
        sqrt(max(abs(objects.covariance_rtn[8]))) as sigma_km,
        max(
            sqrt((stored.miss_major_km / stored.sigma_major_km) ** 2 + (stored.miss_minor_km / stored.sigma_minor_km) ** 2)
        ) as sigmas,
        (sigmas * sigma_km) ** 2 / 6378 / max(stored.sigma_minor_km) as bend
    from cdms as stored
    inner join cdm_objects as objects on stored.cdm_id = objects.cdm_id
    group by stored.cdm_id
) as bends
where cdms.cdm_id = bends.cdm_id;
update cdms set best_pc = case pc_method when '2d' then pc when 'curved' then curved_pc when 'stated' then stated_pc end;
