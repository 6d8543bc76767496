create table error_models (
    run_id integer not null,
    first_epoch_utc timestamp not null,
    last_epoch_utc timestamp not null
);
comment on table error_models is 'One row per learned error model. A job uses the latest that ends by its start.';
comment on column error_models.run_id is 'The run that learned the model.';
comment on column error_models.first_epoch_utc is 'Epoch of the oldest element set compared.';
comment on column error_models.last_epoch_utc is 'Epoch of the newest element set compared.';

create table error_growth (
    run_id integer not null,
    population varchar not null,
    behaviour varchar not null,
    axis varchar not null,
    scatter_km double not null,
    linear_km_day double not null,
    quadratic_km_day2 double not null,
    drag_share double not null,
    tail_dof double not null,
    objects integer not null,
    comparisons integer not null,
    learned boolean not null
);
comment on table error_growth is
'One row per error model, population, behaviour and axis. Sigma is the root sum of squares of the terms.';
comment on column error_growth.run_id is 'The run that learned the model.';
comment on column error_growth.population is 'low LEO (perigee under 600 km), high LEO, MEO, GEO, inclined GEO or eccentric.';
comment on column error_growth.behaviour is 'drifting or station-kept.';
comment on column error_growth.axis is 'radial, along or cross.';
comment on column error_growth.scatter_km is 'Disagreement between element sets of one epoch.';
comment on column error_growth.linear_km_day is 'Error that grows with age.';
comment on column error_growth.quadratic_km_day2 is 'Error that grows with the square of age.';
comment on column error_growth.drag_share is 'Error as a share of the distance by which B* moves the object.';
comment on column error_growth.tail_dof is 'Degrees of freedom of Student''s t: 1 is very heavy, 30 nearly Gaussian.';
comment on column error_growth.objects is 'Objects that had element sets to compare.';
comment on column error_growth.comparisons is 'Pairs of an older and a newer element set.';
comment on column error_growth.learned is 'False where history was too thin, and the terms are the defaults.';

create table object_errors (
    run_id integer not null,
    norad_id integer not null,
    kept_probability double not null,
    radial_factor double not null,
    along_factor double not null,
    cross_factor double not null,
    comparisons integer not null
);
comment on table object_errors is 'One row per error model and object with history: how it differs from its like.';
comment on column object_errors.run_id is 'The run that learned the model.';
comment on column object_errors.norad_id is 'Catalogue number of the object.';
comment on column object_errors.kept_probability is 'Chance that the object thrusts; over 0.5 it counts as station-kept.';
comment on column object_errors.radial_factor is 'Multiplies the radial growth of its population and behaviour.';
comment on column object_errors.along_factor is 'Multiplies the along-track growth of its population and behaviour.';
comment on column object_errors.cross_factor is 'Multiplies the cross-track growth of its population and behaviour.';
comment on column object_errors.comparisons is 'Pairs of an older and a newer element set of this object.';
