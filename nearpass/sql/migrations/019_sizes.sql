create table size_entries (
    norad_id integer not null,
    source varchar not null,
    size_m double,
    radius_m double,
    rcs_m2 double,
    mass_kg double,
    standard_magnitude double,
    run_id integer not null,
    file_id integer
);
comment on table size_entries is 'One row per object in each table of sizes loaded. `object_sizes` chooses among them.';
comment on column size_entries.norad_id is 'Catalogue number of the object.';
comment on column size_entries.source is 'user, cara, gcat, mccants, cara default (assumed, not measured) or simulated.';
comment on column size_entries.size_m is 'Greatest extent of the object.';
comment on column size_entries.radius_m is 'Hard-body radius: that of a sphere which holds the object.';
comment on column size_entries.rcs_m2 is 'Radar cross-section.';
comment on column size_entries.mass_kg is 'Mass of the object; null if unknown.';
comment on column size_entries.standard_magnitude is
'Visual magnitude at a range of 1,000 km and a phase angle of 90 degrees (half lit); null if unknown.';
comment on column size_entries.run_id is 'The run that loaded the file.';
comment on column size_entries.file_id is 'The file; null for sizes that a program stored directly.';

comment on column cdms.hard_body_source is
'stated, exclusion volumes, areas, tables of sizes, or object types (our defaults); two of them if the objects differ.';
