create table schema_state (
    format_version integer not null,
    views_digest varchar not null
);
comment on table schema_state is 'One row: which schema this file holds.';
comment on column schema_state.format_version is 'Number of the last migration applied.';
comment on column schema_state.views_digest is 'Hash of the view definitions; views are rebuilt when it changes.';

insert into schema_state values (0, '');

create sequence run_ids;

create table runs (
    run_id integer primary key,
    kind varchar not null,
    parameters json not null,
    version varchar not null,
    started_utc timestamp not null,
    finished_utc timestamp not null,
    elapsed_s double not null,
    counts json not null,
    simulated boolean not null,
    fingerprint varchar not null
);
comment on table runs is 'One row per finished job. A job stores all of its results or none.';
comment on column runs.run_id is 'Number of the run, rising with time and never used twice.';
comment on column runs.kind is 'The job, such as ingest, plan or screen.';
comment on column runs.parameters is 'The settings of the job, defaults included.';
comment on column runs.version is 'Version of Nearpass that ran the job.';
comment on column runs.started_utc is 'When the job began.';
comment on column runs.finished_utc is 'When the job stored its results.';
comment on column runs.elapsed_s is 'Time the job took.';
comment on column runs.counts is 'What the job read, found and left out, by name.';
comment on column runs.simulated is 'True if any input was simulated.';
comment on column runs.fingerprint is 'Hash of kind, parameters, inputs and version, by which a repeat is known.';

create table exclusions (
    run_id integer not null,
    norad_id integer not null,
    element_set_id bigint,
    reason varchar not null,
    detail varchar
);
comment on table exclusions is 'One row per object that a run left out, for all or part of its span.';
comment on column exclusions.run_id is 'The run that left the object out.';
comment on column exclusions.norad_id is 'Catalogue number of the object.';
comment on column exclusions.element_set_id is 'The element set that the run would have used.';
comment on column exclusions.reason is 'Why, in a word or two, such as stale, decayed or filtered.';
comment on column exclusions.detail is 'The particulars, such as the age or the time of decay.';
