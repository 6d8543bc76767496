create or replace view latest_session_results as
with links as (
    select
        session_id,
        max(run_id) as link_run_id
    from session_links
    group by session_id
)

select
    results.session_id,
    max(results.run_id) as run_id,
    max(links.link_run_id) as link_run_id
from session_results as results
left join links on results.session_id = links.session_id
where results.session_id in (select observations.session_id from observations)
group by results.session_id;

comment on view latest_session_results is 'One row per associated session: the newest runs, which the association views show.';
comment on column latest_session_results.run_id is 'The newest run that compared the session with the catalogue.';
comment on column latest_session_results.link_run_id is 'The newest run that tried to link it to other unmatched sessions.';
