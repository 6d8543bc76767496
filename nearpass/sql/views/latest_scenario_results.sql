create or replace view latest_scenario_results as
with links as (
    select
        runs.scenario,
        session_links.session_id,
        max(session_links.run_id) as link_run_id
    from session_links
    inner join runs on session_links.run_id = runs.run_id
    group by runs.scenario, session_links.session_id
)

select
    runs.scenario,
    results.session_id,
    max(results.run_id) as run_id,
    max(links.link_run_id) as link_run_id
from session_results as results
inner join runs on results.run_id = runs.run_id
left join links on runs.scenario = links.scenario and results.session_id = links.session_id
where results.session_id in (select observations.session_id from observations)
group by runs.scenario, results.session_id;

comment on view latest_scenario_results is 'One row per scenario and session associated in it: the newest runs.';
comment on column latest_scenario_results.run_id is 'The newest run that compared the session with the catalogue.';
comment on column latest_scenario_results.link_run_id is 'The newest run that tried to link it to other unmatched sessions.';
