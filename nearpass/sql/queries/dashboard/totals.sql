-- One row: how much the warehouse holds. The column names are the overview's labels.
-- noqa: disable=RF05,RF06
select
    (select count(element_set_id) from objects) as "Objects",
    (select count(*) from element_sets) as "Element sets",
    (select count(*) from snapshots) as "Daily snapshots",
    (select count(*) from observation_plan) as "Planned exposures",
    (
        select count(*) from approaches
        where status = 'current' and scenario = 'baseline' and kind != 'co-located'
    ) as "Conjunctions",
    (select count(distinct session_id) from observations) as "Optical sessions",
    (select count(*) from solutions) as "Fitted orbits",
    (select count(*) from collision_warnings) as "Onboard tracks",
    (select count(*) from refused_records) as "Refused records"
