-- One row per exposure, role and orbit that could judge it: the nearest later element set, and each later ephemeris.
-- An orbit is later if it knows something that the plan's own did not.
with roles as (
    select
        run_id,
        rank,
        best_utc,
        unnest(['observer', 'target']) as role,
        unnest([observer_id, target_id]) as norad_id,
        unnest([observer_element_set_id, target_element_set_id]) as own_id
    from exposures
    where run_id = coalesce($run_id, run_id)
),

-- A prediction knows no more than the set that it was made from.
planned as materialized (
    select
        roles.run_id,
        roles.rank,
        roles.best_utc,
        roles.role,
        roles.norad_id,
        roles.own_id,
        coalesce(own.source = 'ephemeris', false) as own_is_ephemeris,
        case when own.source = 'ephemeris' then own.issued_utc else sets.epoch_utc end as own_utc
    from roles
    left join stored_trajectories as own on roles.own_id = own.element_set_id
    inner join element_sets as sets on coalesce(own.base_element_set_id, roles.own_id) = sets.element_set_id
),

-- A set from before the exposure shares the plan's error, unless it is much nearer in time. The minute rules out the
-- plan's own set in another rounding.
later_sets as (
    select
        p.run_id,
        p.rank,
        p.best_utc,
        p.role,
        sets.element_set_id,
        'elements' as source,
        sets.epoch_utc as issued_utc
    from planned as p
    inner join element_sets as sets on p.norad_id = sets.norad_id
    where
        sets.known_utc is not null
        and abs(epoch(sets.epoch_utc - p.best_utc)) <= $max_age_s
        and sets.epoch_utc > p.own_utc + interval 1 minute
        and sets.epoch_utc - p.own_utc >= p.best_utc - sets.epoch_utc
    qualify
        row_number() over (
            partition by p.run_id, p.rank, p.role
            order by abs(epoch(sets.epoch_utc - p.best_utc)) asc, sets.element_set_id desc
        ) = 1
),

-- An ephemeris that was issued after the exposure is a record of it, even if the plan used it.
later_ephemerides as (
    select
        p.run_id,
        p.rank,
        p.best_utc,
        p.role,
        t.element_set_id,
        t.source,
        t.issued_utc
    from planned as p
    inner join stored_trajectories as t on p.norad_id = t.norad_id and p.best_utc between t.start_utc and t.end_utc
    where
        t.source = 'ephemeris'
        and (
            t.issued_utc > least(p.own_utc, p.best_utc)
            or (t.run_id > p.run_id and (t.issued_utc = p.own_utc or not p.own_is_ephemeris))
        )
),

judges as (
    from later_sets
    union all
    from later_ephemerides
)

select
    judges.run_id as plan_run_id,
    judges.rank,
    judges.best_utc,
    judges.role,
    judges.element_set_id,
    judges.source,
    judges.issued_utc,
    orbits.simulated
from judges
inner join element_orbits as orbits on judges.element_set_id = orbits.element_set_id
