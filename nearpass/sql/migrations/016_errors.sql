alter table detected_manoeuvres add column burn_utc timestamp;
comment on column detected_manoeuvres.burn_utc is
'When the old and new orbits were abreast, else the middle of the step. Before earliest_utc if sets lag. Null from release 0.1.';
