create or replace view element_orbits as
with axes as (
    select
        element_set_id,
        norad_id,
        epoch_utc,
        mean_motion_rev_day,
        eccentricity,
        inclination_deg,
        raan_deg,
        arg_perigee_deg,
        mean_anomaly_deg,
        bstar,
        mean_motion_dot,
        mean_motion_ddot,
        classification,
        element_set_no,
        rev_at_epoch,
        known_utc,
        simulated,
        cbrt(398600.4418 / pow(mean_motion_rev_day * pi() / 43200, 2)) as semi_major_axis_km
    from element_sets
)

select
    element_set_id,
    norad_id,
    epoch_utc,
    mean_motion_rev_day,
    eccentricity,
    inclination_deg,
    raan_deg,
    arg_perigee_deg,
    mean_anomaly_deg,
    bstar,
    mean_motion_dot,
    mean_motion_ddot,
    classification,
    element_set_no,
    rev_at_epoch,
    semi_major_axis_km,
    1440 / mean_motion_rev_day as period_min,
    semi_major_axis_km * (1 - eccentricity) - 6378.137 as perigee_km,
    semi_major_axis_km * (1 + eccentricity) - 6378.137 as apogee_km,
    case
        when semi_major_axis_km * (1 + eccentricity) - 6378.137 < 2000 then 'LEO'
        when eccentricity >= 0.25 or mean_motion_rev_day < 0.9 then 'HEO'
        when mean_motion_rev_day <= 1.1 then 'GEO'
        else 'MEO'
    end as regime,
    known_utc,
    simulated
from axes;

comment on view element_orbits is 'One row per element set, with the size and regime of its orbit.';
comment on column element_orbits.semi_major_axis_km is 'Semi-major axis, from the mean motion.';
comment on column element_orbits.period_min is 'Time of one revolution.';
comment on column element_orbits.perigee_km is 'Height of perigee above the equatorial radius.';
comment on column element_orbits.apogee_km is 'Height of apogee above the equatorial radius.';
comment on column element_orbits.regime is
'LEO (apogee under 2,000 km), else HEO (eccentricity from 0.25, or under 0.9 rev/day), GEO (up to 1.1 rev/day) or MEO.';
