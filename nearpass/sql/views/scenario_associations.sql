create or replace view scenario_associations as
with shortlists as (
    select
        run_id,
        session_id,
        string_agg(printf('%d (%.0f%%)', norad_id, 100 * probability), ', ' order by rank) as candidates
    from session_candidates
    where probability >= 0.01
    group by run_id, session_id
)

select
    sessions.session_id,
    sessions.label,
    sessions.station,
    sessions.start_utc,
    results.status,
    results.norad_id,
    objects.name,
    objects.cospar_id,
    results.probability,
    results.new_probability,
    case when results.status = 'ambiguous' then shortlists.candidates end as candidates,
    links.new_object_id,
    sessions.end_utc,
    sessions.observation_count,
    results.ra_deg,
    results.dec_deg,
    sessions.magnitude,
    matches.separation_arcsec,
    matches.rms_arcsec,
    matches.element_age_days,
    results.note,
    sessions.track,
    results.element_set_id,
    results.run_id,
    runs.simulated,
    results.source,
    runs.scenario
from session_results as results
inner join sessions on results.session_id = sessions.session_id
inner join latest_scenario_results as latest on results.session_id = latest.session_id and results.run_id = latest.run_id
inner join runs on results.run_id = runs.run_id
left join objects on results.norad_id = objects.norad_id
left join session_links as links
    on latest.link_run_id = links.run_id and results.session_id = links.session_id and results.status = 'unmatched'
left join shortlists on results.run_id = shortlists.run_id and results.session_id = shortlists.session_id
left join session_candidates as matches
    on results.run_id = matches.run_id and results.session_id = matches.session_id and results.norad_id = matches.norad_id
order by sessions.start_utc, sessions.session_id, runs.scenario;

comment on view scenario_associations is
'One row per observation session and scenario, the baseline included: which catalogued object it shows, by the newest run.';
comment on column scenario_associations.probability is
'Probability that the likeliest catalogued object is the one observed, whatever the status; 0 without a candidate.';
comment on column scenario_associations.norad_id is 'Catalogue number of the object; null unless matched.';
comment on column scenario_associations.element_set_id is 'The element set that the match rests on.';
comment on column scenario_associations.candidates is
'For an ambiguous session, the objects it may show, with their probabilities.';
