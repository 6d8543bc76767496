create table source_files (
    file_id integer not null,
    run_id integer not null,
    path varchar not null,
    kind varchar not null,
    encoding varchar,
    content_hash varchar,
    records integer not null,
    refused integer not null,
    skipped integer not null
);
comment on table source_files is 'One row per file or download that was loaded.';
comment on column source_files.file_id is 'Number of the file.';
comment on column source_files.run_id is 'The ingest or fetch run that loaded it.';
comment on column source_files.path is 'Path or address of the file; a member of an archive follows the path of the archive.';
comment on column source_files.kind is 'What its content was recognised as, such as TLE, OMM or SATCAT.';
comment on column source_files.encoding is 'The character encoding it was read in.';
comment on column source_files.content_hash is 'Hash of the decoded text, by which a repeat is known under any name.';
comment on column source_files.records is 'Usable records that the file held.';
comment on column source_files.refused is 'Records that were refused; `refused_records` lists them.';
comment on column source_files.skipped is 'Lines or items that were no records, such as prose or other data types.';

create table refusals (
    run_id integer not null,
    file_id integer not null,
    line integer,
    reason varchar not null,
    text varchar
);
comment on table refusals is 'One row per record of a file that was not loaded.';
comment on column refusals.run_id is 'The run that refused the record.';
comment on column refusals.file_id is 'The file that held the record.';
comment on column refusals.line is 'Line of the file, counted from 1; null if the whole file was refused.';
comment on column refusals.reason is 'What is wrong with the record.';
comment on column refusals.text is 'The start of the record, as the file has it.';

create table downloads (
    address varchar not null,
    downloaded_utc timestamp not null
);
comment on table downloads is 'One row per download that gave data, which decides when the service may be asked again.';
comment on column downloads.address is 'Address of the query. It never holds credentials.';
comment on column downloads.downloaded_utc is 'When the reply came.';

create table element_sets (
    element_set_id bigint not null,
    norad_id integer not null,
    epoch_utc timestamp not null,
    mean_motion_rev_day double not null,
    eccentricity double not null,
    inclination_deg double not null,
    raan_deg double not null,
    arg_perigee_deg double not null,
    mean_anomaly_deg double not null,
    bstar double not null,
    mean_motion_dot double,
    mean_motion_ddot double,
    classification varchar,
    element_set_no integer,
    rev_at_epoch integer,
    known_utc timestamp,
    simulated boolean not null
);
comment on table element_sets is 'One row per set of SGP4 mean elements in TEME, however many snapshots hold it.';
comment on column element_sets.element_set_id is 'Number of the element set. Of two with one epoch, the higher counts as newer.';
comment on column element_sets.norad_id is 'Catalogue number of the object.';
comment on column element_sets.epoch_utc is 'Time at which the elements hold.';
comment on column element_sets.mean_motion_rev_day is 'Kozai mean motion, in revolutions a day.';
comment on column element_sets.eccentricity is 'Mean eccentricity.';
comment on column element_sets.inclination_deg is 'Mean inclination to the equator.';
comment on column element_sets.raan_deg is 'Right ascension of the ascending node.';
comment on column element_sets.arg_perigee_deg is 'Argument of perigee.';
comment on column element_sets.mean_anomaly_deg is 'Mean anomaly at epoch.';
comment on column element_sets.bstar is 'Drag term of SGP4, in inverse Earth radii.';
comment on column element_sets.mean_motion_dot is 'Half the rate of the mean motion, in rev/day^2, as in a TLE. SGP4 ignores it.';
comment on column element_sets.mean_motion_ddot is 'A sixth of its second derivative, in rev/day^3. SGP4 ignores it.';
comment on column element_sets.classification is 'Security marking; U is unclassified.';
comment on column element_sets.element_set_no is 'The serial number given by the provider; nowadays mostly 999.';
comment on column element_sets.rev_at_epoch is 'Revolutions since launch, modulo 100,000.';
comment on column element_sets.known_utc is 'Earliest time a snapshot shows it was published; null if in none, as a fitted set.';
comment on column element_sets.simulated is 'True if the elements are made up, or fitted to simulated data.';

create table snapshots (
    snapshot_id integer not null,
    snapshot_utc timestamp not null,
    objects integer not null,
    element_sets integer not null,
    simulated boolean not null
);
comment on table snapshots is 'One row per UTC day with a catalogue: the files of that day together. Simulated ones stand apart.';
comment on column snapshots.snapshot_id is 'Number of the snapshot, for --snapshot.';
comment on column snapshots.snapshot_utc is 'Time of its newest file: the newest epoch there, leaving aside a few far ahead.';
comment on column snapshots.objects is 'Distinct objects in the snapshot.';
comment on column snapshots.element_sets is 'Distinct element sets in the snapshot.';
comment on column snapshots.simulated is 'True if the snapshot is made up.';

create table snapshot_members (
    snapshot_id integer not null,
    element_set_id bigint not null,
    norad_id integer not null,
    name varchar,
    cospar_id varchar,
    known_utc timestamp not null,
    file_id integer,
    run_id integer not null
);
comment on table snapshot_members is 'One row per element set in each file of a snapshot.';
comment on column snapshot_members.snapshot_id is 'The snapshot that the file belongs to.';
comment on column snapshot_members.element_set_id is 'The element set that the file holds.';
comment on column snapshot_members.norad_id is 'Catalogue number of the object.';
comment on column snapshot_members.name is 'Name of the object in this file.';
comment on column snapshot_members.cospar_id is 'International designator in this file.';
comment on column snapshot_members.known_utc is 'Time of the file; the epoch, if the file holds a history of the object.';
comment on column snapshot_members.file_id is 'The file; null for a snapshot that a program stored directly.';
comment on column snapshot_members.run_id is 'The run that loaded the file.';

create table satcat_entries (
    norad_id integer not null,
    name varchar,
    cospar_id varchar,
    object_type varchar,
    owner varchar,
    size varchar,
    rcs_m2 double,
    ops_status varchar,
    launch_date date,
    decay_date date,
    as_of_utc timestamp not null,
    run_id integer not null
);
comment on table satcat_entries is 'One row per object in each SATCAT loaded, or in an OMM file with SATCAT fields.';
comment on column satcat_entries.norad_id is 'Catalogue number of the object.';
comment on column satcat_entries.name is 'Name of the object in this SATCAT.';
comment on column satcat_entries.cospar_id is 'International designator in this SATCAT.';
comment on column satcat_entries.object_type is 'payload, rocket body, debris or unknown.';
comment on column satcat_entries.owner is 'Code of the country or organisation that owns it, such as US or ESA.';
comment on column satcat_entries.size is 'small (radar cross-section under 0.1 m2), medium (up to 1 m2) or large.';
comment on column satcat_entries.rcs_m2 is 'Radar cross-section, where published.';
comment on column satcat_entries.ops_status is 'Operational status code of CelesTrak, such as + (operational) or D (decayed).';
comment on column satcat_entries.launch_date is 'Day of launch.';
comment on column satcat_entries.decay_date is 'Day of re-entry or landing.';
comment on column satcat_entries.as_of_utc is 'Age of the file: its latest launch or decay date, or the time of its snapshot.';
comment on column satcat_entries.run_id is 'The run that loaded the file.';

create table objects (
    norad_id integer not null,
    name varchar,
    cospar_id varchar,
    object_type varchar,
    owner varchar,
    size varchar,
    rcs_m2 double,
    ops_status varchar,
    launch_date date,
    decay_date date,
    element_set_id bigint,
    epoch_utc timestamp,
    named_utc timestamp,
    described_utc timestamp
);
comment on table objects is 'One row per object in any snapshot or SATCAT, with the newest of what is known about it.';
comment on column objects.norad_id is 'Catalogue number of the object.';
comment on column objects.name is 'Name of the object. Names change and repeat; the catalogue number is its identity.';
comment on column objects.cospar_id is 'International designator, such as 1998-067A.';
comment on column objects.object_type is 'payload, rocket body, debris or unknown; null without a SATCAT entry.';
comment on column objects.owner is 'Code of the country or organisation that owns it, such as US or ESA.';
comment on column objects.size is 'small (radar cross-section under 0.1 m2), medium (up to 1 m2) or large.';
comment on column objects.rcs_m2 is 'Radar cross-section, where published.';
comment on column objects.ops_status is 'Operational status code of CelesTrak, such as + (operational) or D (decayed).';
comment on column objects.launch_date is 'Day of launch.';
comment on column objects.decay_date is 'Day of re-entry or landing, according to SATCAT.';
comment on column objects.element_set_id is 'Its newest element set in any snapshot; null if only SATCAT lists it.';
comment on column objects.epoch_utc is 'Epoch of that element set.';
comment on column objects.named_utc is 'Time of the file that gave the name; only a newer file renames the object.';
comment on column objects.described_utc is 'Time of its newest SATCAT entry; an older one only fills gaps.';
