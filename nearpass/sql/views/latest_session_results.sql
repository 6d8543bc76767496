create or replace view latest_session_results as
select
    results.session_id,
    max(results.run_id) as run_id
from session_results as results
where results.session_id in (select observations.session_id from observations)
group by results.session_id;

comment on view latest_session_results is 'One row per associated session: the newest run, which the association views show.';
