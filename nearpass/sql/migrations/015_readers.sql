alter table observations add column against_stars boolean;
comment on column observations.against_stars is
'True for the MPC''s format: annual aberration is allowed for, unless the station says otherwise. Null from release 0.1.';
alter table repeated_observations add column against_stars boolean;
comment on column repeated_observations.against_stars is 'True if this file is in the MPC''s format.';
