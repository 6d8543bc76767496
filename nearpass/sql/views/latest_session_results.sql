create or replace view latest_session_results as
select
    session_id,
    run_id,
    link_run_id
from latest_scenario_results
where scenario = 'baseline';

comment on view latest_session_results is
'One row per associated session: the baseline''s newest runs, which the association views show.';
