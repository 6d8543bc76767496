-- One row: how much the warehouse holds. The column names are the overview's labels.
-- Conjunctions are null, not 0, if none has been looked for.
-- noqa: disable=RF05,RF06
select
    (select count(element_set_id) from objects) as "Objects",
    (select count(*) from element_sets) as "Element sets",
    (select count(*) from snapshots) as "Daily snapshots",
    (select count(*) from observation_plan) as "Planned exposures",
    (
        select if('baseline' in (select screenings.scenario from screenings), count(*), null)
        from approaches
        where status = 'current' and scenario = 'baseline' and kind != 'co-located'
    ) as "Conjunctions",
    (select count(*) from cdms) as "CDMs",
    (select count(distinct session_id) from observations) as "Optical sessions",
    (select count(*) from solutions) as "Fitted orbits",
    (select count(*) from collision_warnings) as "Onboard tracks",
    (select count(*) from refused_records) as "Refused records"
