alter table satcat_entries add column file_id integer;
comment on column satcat_entries.file_id is 'The file; null if a program stored the entry directly, or release 0.1 did.';
alter table station_records add column file_id integer;
comment on column station_records.file_id is 'The file; null if a program stored the station directly, or release 0.1 did.';
alter table observations add column file_id integer;
comment on column observations.file_id is 'The file; null if a program stored the observation directly, or release 0.1 did.';
alter table observations add column file_session integer;
comment on column observations.file_session is
'Number of its session in that file taken alone; null if release 0.1 stored it.';
alter table observations add column first_run_id integer;
comment on column observations.first_run_id is
'The run that first stored it, which may be deleted; null means run_id. Only later runs can have used it.';

create table repeated_files (
    run_id integer not null,
    file_id integer not null,
    path varchar not null,
    original_file_id integer not null
);
comment on table repeated_files is
'One row per file that a run passed over, as its content was loaded. It takes over the rows if the original is deleted.';
comment on column repeated_files.run_id is 'The run that was given the file.';
comment on column repeated_files.file_id is 'Number of the file, in one series with those of source_files.';
comment on column repeated_files.path is 'Path or address of the file.';
comment on column repeated_files.original_file_id is 'The loaded file with the same content.';

create table element_set_variants (
    run_id integer not null,
    file_id integer,
    element_set_id bigint not null,
    eccentricity double not null,
    bstar double not null,
    mean_motion_dot double,
    mean_motion_ddot double,
    classification varchar,
    element_set_no integer,
    rev_at_epoch integer
);
comment on table element_set_variants is
'One row per snapshot member that differs from its stored element set in a detail, as a TLE does from its OMM.';
comment on column element_set_variants.run_id is 'The run that loaded the file.';
comment on column element_set_variants.file_id is 'The file; null for a snapshot that a program stored directly.';
comment on column element_set_variants.element_set_id is 'The stored element set.';
comment on column element_set_variants.eccentricity is 'Mean eccentricity in this file.';
comment on column element_set_variants.bstar is 'Drag term in this file.';
comment on column element_set_variants.mean_motion_dot is 'Half the rate of the mean motion in this file.';
comment on column element_set_variants.mean_motion_ddot is 'A sixth of its second derivative in this file.';
comment on column element_set_variants.classification is 'Security marking in this file.';
comment on column element_set_variants.element_set_no is 'Serial number in this file.';
comment on column element_set_variants.rev_at_epoch is 'Revolutions since launch in this file.';

create table repeated_stations (
    run_id integer not null,
    file_id integer,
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
comment on table repeated_stations is 'One row per description of a station that changed nothing when it was loaded.';
comment on column repeated_stations.run_id is 'The run that loaded the file.';
comment on column repeated_stations.file_id is 'The file; null if a program stored the station directly.';
comment on column repeated_stations.station is 'Code of the station.';
comment on column repeated_stations.name is 'Name of the site or its observer in this file.';
comment on column repeated_stations.latitude_deg is 'WGS-84 latitude in this file.';
comment on column repeated_stations.longitude_deg is 'WGS-84 longitude in this file, east positive.';
comment on column repeated_stations.height_m is 'Height above the WGS-84 ellipsoid in this file.';
comment on column repeated_stations.norad_id is 'Catalogue number of the satellite that carries an observer in orbit.';
comment on column repeated_stations.annual_aberration is
'Whether annual aberration is still to be allowed for, if the file says.';
comment on column repeated_stations.sigma_arcsec is 'Standard error on each axis in this file.';
comment on column repeated_stations.mpc_code is 'True if the file is the Minor Planet Center''s list.';
comment on column repeated_stations.simulated is 'True if the station is simulated.';

create table repeated_observations (
    run_id integer not null,
    file_id integer,
    observation_id bigint not null,
    file_session integer,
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
comment on table repeated_observations is 'One row per observation in each later file that holds it, as that file gives it.';
comment on column repeated_observations.run_id is 'The run that loaded the file.';
comment on column repeated_observations.file_id is 'The file; null if a program stored the observation directly.';
comment on column repeated_observations.observation_id is 'The stored observation.';
comment on column repeated_observations.file_session is
'Number of its session in this file taken alone; null if the file is only presumed to hold it.';
comment on column repeated_observations.station is 'Code of the station.';
comment on column repeated_observations.track is 'This file''s name for the series of observations.';
comment on column repeated_observations.label is 'What this file says the object is.';
comment on column repeated_observations.time_utc is 'When the light reached the observer.';
comment on column repeated_observations.ra_deg is 'Right ascension in this file, GCRS (J2000).';
comment on column repeated_observations.dec_deg is 'Declination in this file, GCRS (J2000).';
comment on column repeated_observations.sigma_arcsec is 'Standard error on each axis, if the file states one.';
comment on column repeated_observations.sigma_time_s is 'Standard error of the time, if the file states one.';
comment on column repeated_observations.magnitude is 'Apparent magnitude in this file.';
comment on column repeated_observations.observer_x_km is 'GCRS x of the observer, if the file gives its position.';
comment on column repeated_observations.observer_y_km is 'GCRS y of the observer, if the file gives its position.';
comment on column repeated_observations.observer_z_km is 'GCRS z of the observer, if the file gives its position.';
comment on column repeated_observations.annual_aberration is
'Whether annual aberration is still to be allowed for, if the file says.';
comment on column repeated_observations.file is 'Path of the file.';
comment on column repeated_observations.line is 'Its line in the file.';
comment on column repeated_observations.simulated is 'True if the observation is simulated.';

create table repeated_cdms (
    run_id integer not null,
    file_id integer,
    cdm_id integer not null
);
comment on table repeated_cdms is 'One row per conjunction data message in each later file that holds it.';
comment on column repeated_cdms.run_id is 'The run that loaded the file.';
comment on column repeated_cdms.file_id is 'The file; null if a program stored the message directly.';
comment on column repeated_cdms.cdm_id is 'The stored message.';

create table unrecorded_files (
    run_id integer not null,
    file_id integer not null,
    table_name varchar not null
);
comment on table unrecorded_files is
'One row per file of which release 0.1 did not record every row. Loading the file again completes its record.';
comment on column unrecorded_files.run_id is 'The run that loaded the file.';
comment on column unrecorded_files.file_id is 'The file.';
comment on column unrecorded_files.table_name is 'The table that has its rows.';

-- Release 0.1 kept no trace of a repeated record, so such a file has fewer rows than records. It marked stations and
-- SATCAT entries with their run alone, so they cannot be told apart if the run had several such files.
insert into unrecorded_files
with stored as (
    select
        file_id,
        run_id,
        records,
        case
            when kind = 'CDM' then 'cdms'
            when kind in ('TDM', 'observations CSV', 'IOD', 'RES', 'MPC 80-column') then 'observations'
            when kind in ('MPC observatory codes', 'sites.txt', 'stations CSV') then 'station_records'
            when kind in ('SATCAT', 'OMM') then 'satcat_entries'
        end as table_name,
        path,
        kind
    from source_files
)

select
    f.run_id,
    f.file_id,
    f.table_name
from stored as f
where case f.table_name
    when 'cdms'
        then f.records > (
            select count(*) from cdms as c
            where c.file_id = f.file_id
        )
    when 'observations'
        then f.records > (
            select count(*) from observations as o
            where o.run_id = f.run_id and o.file = f.path
        )
    when 'station_records'
        then f.records != (
            select count(*) from station_records as s
            where s.run_id = f.run_id
        ) or exists (
            select 1 from stored as other
            where other.run_id = f.run_id and other.file_id != f.file_id and other.table_name = f.table_name
        )
    when 'satcat_entries'
        then exists (
            select 1 from stored as other
            where other.run_id = f.run_id and other.file_id != f.file_id and other.kind = f.kind
        ) and exists (
            select 1 from satcat_entries as e
            where e.run_id = f.run_id and (e.as_of_utc::time = time '00:00:00') = (f.kind = 'SATCAT')
        )
end;

-- A run that named or downloaded a file, and has no row for it, passed it over as loaded before.
insert into repeated_files
with given as (
    select
        run_id,
        unnest((parameters -> 'paths')::varchar[]) as path
    from runs
    where kind = 'ingest'
    union
    select
        runs.run_id,
        downloads.address as path
    from runs
    inner join downloads on downloads.downloaded_utc between runs.started_utc and runs.finished_utc
    where runs.kind = 'fetch'
),

latest as (
    select
        given.run_id,
        given.path,
        max(files.file_id) as original_file_id,
        max(files.run_id) as loaded_run_id
    from given
    inner join source_files as files on given.path = files.path and given.run_id >= files.run_id
    group by given.run_id, given.path
)

select
    run_id,
    row_number() over (order by run_id, path) + (select max(files.file_id) from source_files as files) as file_id,
    path,
    original_file_id
from latest
where loaded_run_id < run_id;
