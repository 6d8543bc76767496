create or replace view association_funnel as
with stages (stage, stage_name) as (
    values (0, 'Catalogue'), (1, 'Inclination'), (2, 'Kepler'), (3, 'SGP4'), (4, 'Residuals'), (5, 'Assignment')
)

select
    results.session_id,
    stages.stage,
    stages.stage_name,
    case stages.stage
        when 0 then results.catalogue_objects
        when 1 then results.after_inclination
        when 2 then results.after_kepler
        when 3 then results.after_sgp4
        when 4 then results.after_residuals
        else results.after_assignment
    end as survivors,
    results.run_id
from session_results as results
inner join latest_session_results as latest on results.session_id = latest.session_id and results.run_id = latest.run_id
cross join stages;

comment on view association_funnel is 'One row per session and stage of association: how many objects were left.';
comment on column association_funnel.stage is '0 for the whole catalogue, then 1 to 5.';
comment on column association_funnel.stage_name is 'What the stage tests.';
comment on column association_funnel.survivors is 'Objects left after the stage.';
