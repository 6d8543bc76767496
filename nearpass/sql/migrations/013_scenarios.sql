-- Rows that are already stored get their values from `queries/scenarios/from_release_0_1.sql`, and are settled
-- again, once every migration has run: DuckDB cannot alter a table that its transaction has updated.
alter table runs add column scenario varchar default 'baseline';
comment on column runs.scenario is 'baseline, which the main views show; or the name of a what-if, as with --solution.';
alter table screenings add column scenario varchar default 'baseline';
comment on column screenings.scenario is 'The scenario of the run. The main views show the one called baseline.';
alter table approaches add column scenario varchar default 'baseline';
comment on column approaches.scenario is 'The scenario of the run, within which the status holds.';

alter table plan_spans add column scenario varchar default 'baseline';
comment on column plan_spans.scenario is 'The scenario of the run. The main views show the one called baseline.';
alter table plan_spans add column observer_epoch_utc timestamp;
comment on column plan_spans.observer_epoch_utc is 'Time of the newest knowledge of the observer''s orbit.';
alter table plan_spans add column slew_rate_deg_s double;
comment on column plan_spans.slew_rate_deg_s is 'How fast the camera turns.';
alter table plan_spans add column settle_s double;
comment on column plan_spans.settle_s is 'Time that the camera needs after a slew.';

alter table plan_targets add column epoch_utc timestamp;
comment on column plan_targets.epoch_utc is 'Time of the newest knowledge of the target''s orbit.';
alter table plan_targets add column source varchar default 'elements';
comment on column plan_targets.source is 'The best source of the target''s orbit: elements, prediction, ephemeris or solution.';

alter table window_predictions add column is_current boolean default true;
comment on column window_predictions.is_current is 'False if a run of its scenario with fresher orbits searched there too.';
alter table pass_predictions add column is_current boolean default true;
comment on column pass_predictions.is_current is 'False if a run of its scenario with fresher orbits searched there too.';
alter table opportunity_predictions add column is_current boolean default true;
comment on column opportunity_predictions.is_current is 'False if a run of its scenario with fresher orbits searched there too.';

alter table exposures add column status varchar default 'current';
comment on column exposures.status is
'current; replaced by a later plan for its time and target; or displaced by another plan''s exposure that it clashes with.';
alter table exposures add column replaced_by integer;
comment on column exposures.replaced_by is 'The run that replaced or displaced the exposure.';
alter table exposures add column first_direction double[];
comment on column exposures.first_direction is 'Unit line of sight at the start, TEME; null in plans of release 0.1.';
alter table exposures add column last_direction double[];
comment on column exposures.last_direction is 'Unit line of sight at the end, TEME; null in plans of release 0.1.';

create table source_stretches (
    run_id integer not null,
    norad_id integer not null,
    start_utc timestamp,
    end_utc timestamp,
    source varchar not null,
    epoch_utc timestamp not null
);
comment on table source_stretches is
'One row per stretch of time in which a screening or planning run followed one source, for objects that had several.';
comment on column source_stretches.run_id is 'The screening or planning run.';
comment on column source_stretches.norad_id is 'Catalogue number of the object.';
comment on column source_stretches.start_utc is 'When the source takes over; null for the first.';
comment on column source_stretches.end_utc is 'When the next source takes over; null for the last.';
comment on column source_stretches.source is 'What gave the orbit: elements, prediction, ephemeris or solution.';
comment on column source_stretches.epoch_utc is 'Time of the newest knowledge behind that source.';

create table coverage_gaps (
    run_id integer not null,
    norad_id integer not null,
    start_utc timestamp not null,
    end_utc timestamp not null,
    reason varchar not null
);
comment on table coverage_gaps is
'One row per stretch of time in which a screening or planning run could not follow an object that it had an orbit for.';
comment on column coverage_gaps.run_id is 'The screening or planning run.';
comment on column coverage_gaps.norad_id is 'Catalogue number of the object.';
comment on column coverage_gaps.start_utc is 'Start of the gap.';
comment on column coverage_gaps.end_utc is 'End of the gap.';
comment on column coverage_gaps.reason is 'decayed; erratic, from the first non-physical state on; or not covered by any source.';
