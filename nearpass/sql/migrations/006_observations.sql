create table station_records (
    run_id integer not null,
    record_id integer not null,
    station varchar not null,
    name varchar,
    latitude_deg double,
    longitude_deg double,
    height_m double,
    norad_id integer,
    annual_aberration boolean,
    sigma_arcsec double,
    mpc_code boolean,
    simulated boolean not null
);
comment on table station_records is 'One row per description of a station. The stations view has the current values.';
comment on column station_records.run_id is 'The run that loaded the station.';
comment on column station_records.record_id is 'Rises with time; the highest of a station holds.';
comment on column station_records.station is 'Code of the station, as text: 0433 is not 433.';
comment on column station_records.name is 'Name of the site or its observer.';
comment on column station_records.latitude_deg is 'WGS-84 latitude; null for an observer in orbit.';
comment on column station_records.longitude_deg is 'WGS-84 longitude, east positive, from -180 to 180.';
comment on column station_records.height_m is 'Height above the WGS-84 ellipsoid.';
comment on column station_records.norad_id is 'Catalogue number of the satellite that carries an observer in orbit.';
comment on column station_records.annual_aberration is
'True if the angles are measured against catalogue star places, so that annual aberration is still to be allowed for.';
comment on column station_records.sigma_arcsec is 'Standard error on each axis, for observations that state none.';
comment on column station_records.mpc_code is 'True if the station comes from the Minor Planet Center''s list.';
comment on column station_records.simulated is 'True if the station is simulated.';

create sequence session_ids;
create sequence observation_ids;

create table observations (
    run_id integer not null,
    observation_id bigint not null,
    session_id integer not null,
    station varchar not null,
    track varchar,
    label varchar,
    time_utc timestamp not null,
    ra_deg double not null,
    dec_deg double not null,
    sigma_arcsec double,
    sigma_time_s double,
    magnitude double,
    observer_x_km double,
    observer_y_km double,
    observer_z_km double,
    annual_aberration boolean,
    file varchar,
    line integer,
    simulated boolean not null
);
comment on table observations is 'One row per measured direction to an object.';
comment on column observations.run_id is 'The run that loaded the observation.';
comment on column observations.observation_id is 'Number of the observation, never used twice.';
comment on column observations.session_id is 'Number of the session, never used twice.';
comment on column observations.station is 'Code of the station, as text: 0433 is not 433.';
comment on column observations.track is 'The file''s own name for the series of observations, such as a CSV file''s session.';
comment on column observations.label is 'What the observer says the object is. It never decides an association.';
comment on column observations.time_utc is 'When the light reached the observer.';
comment on column observations.ra_deg is 'Right ascension seen from the observer, GCRS (J2000).';
comment on column observations.dec_deg is 'Declination seen from the observer, GCRS (J2000).';
comment on column observations.sigma_arcsec is 'Standard error on each axis, if the file states one.';
comment on column observations.sigma_time_s is 'Standard error of the time, if the file states one.';
comment on column observations.magnitude is 'Apparent magnitude.';
comment on column observations.observer_x_km is 'GCRS x of the observer, if the file gives its position.';
comment on column observations.observer_y_km is 'GCRS y of the observer, if the file gives its position.';
comment on column observations.observer_z_km is 'GCRS z of the observer, if the file gives its position.';
comment on column observations.annual_aberration is
'Whether annual aberration is still to be allowed for, if the file says. Otherwise the station''s setting holds.';
comment on column observations.file is 'The file that held the observation.';
comment on column observations.line is 'Its line in that file.';
comment on column observations.simulated is 'True if the observation is simulated.';
