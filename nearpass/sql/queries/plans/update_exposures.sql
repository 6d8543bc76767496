-- One schedule for each camera and scenario. Sets each exposure's status:
--   replaced   a later plan searched for its target at its time
--   displaced  it clashes with an exposure of another plan that is accepted, or else outlived a plan, or else is later
--   current    any other
-- While its opportunity is current, an accepted exposure outlives a plan that does not schedule it again, and any
-- exposure outlives a plan from worse sources.
with plan_pairs as materialized (
    select
        earlier.run_id,
        earlier.observer_id,
        earlier.scenario,
        later.run_id as later_id,
        later.adopted_utc,
        later.start_utc,
        later.end_utc,
        later.observer_source,
        later.slew_rate_deg_s,
        later.settle_s,
        later.settle_s + 180 / later.slew_rate_deg_s as reach_s
    from plan_spans as earlier
    inner join plan_spans as later
        on
            earlier.observer_id = later.observer_id
            and earlier.scenario = later.scenario
            and earlier.adopted_utc < later.adopted_utc
    where greatest(epoch(later.start_utc - earlier.end_utc), epoch(earlier.start_utc - later.end_utc)) <= reach_s
),

reviewed as materialized (
    select
        e.run_id,
        e.rank,
        e.observer_id,
        e.target_id,
        e.start_utc,
        e.end_utc,
        e.best_utc,
        e.first_direction,
        e.last_direction,
        list_position($sources, e.observer_source) + list_position($sources, e.target_source) as precedence,
        case when r.verdict = 'accepted' then r.review_id end as acceptance_id
    from exposures as e
    left join plan_reviews as r
        on
            e.observer_id = r.observer_id
            and e.target_id = r.target_id
            and r.best_utc between e.start_utc - interval 1 minute and e.end_utc + interval 1 minute
    qualify row_number() over (partition by e.run_id, e.rank order by r.review_id desc) = 1
),

spanned as materialized (
    select
        e.run_id,
        e.rank,
        e.observer_id,
        e.target_id,
        e.best_utc,
        e.precedence,
        e.acceptance_id,
        p.scenario,
        p.later_id,
        p.adopted_utc,
        p.observer_source,
        p.later_id * 4294967296 + e.target_id as later_target
    from reviewed as e
    inner join plan_pairs as p on e.run_id = p.run_id and e.observer_id = p.observer_id
    where e.best_utc between p.start_utc and p.end_utc
),

-- A target that SATCAT says is gone has no orbit to search with, and its exposures go all the same.
searches as (
    select
        run_id * 4294967296 + target_id as later_target,
        source
    from plan_targets
    where later_target in (select s.later_target from spanned as s)
    union all
    select
        run_id * 4294967296 + norad_id as later_target,
        null as source
    from exclusions
    where reason = 'decayed' and later_target in (select s.later_target from spanned as s)
),

searched as materialized (
    select
        s.run_id,
        s.rank,
        s.observer_id,
        s.target_id,
        s.best_utc,
        s.precedence,
        s.acceptance_id,
        s.scenario,
        s.later_id,
        s.adopted_utc,
        list_position($sources, s.observer_source) + list_position($sources, max(searches.source)) as later_precedence
    from spanned as s
    inner join searches on s.later_target = searches.later_target
    where
        not exists (
            select 1 from coverage_gaps as g
            where
                g.run_id = s.later_id
                and g.norad_id in (s.observer_id, s.target_id)
                and g.reason != 'decayed'
                and s.best_utc between g.start_utc and g.end_utc
        )
    group by
        s.run_id, s.rank, s.observer_id, s.target_id, s.best_utc, s.precedence, s.acceptance_id, s.scenario,
        s.later_id, s.adopted_utc, s.observer_source
),

outliving as materialized (
    select distinct
        s.run_id,
        s.rank,
        s.later_id
    from searched as s
    inner join opportunity_predictions as o
        on
            s.observer_id = o.observer_id
            and s.target_id = o.target_id
            and s.best_utc between o.start_utc - interval 1 minute and o.end_utc + interval 1 minute
    inner join plan_spans as p on o.run_id = p.run_id and o.observer_id = p.observer_id and s.scenario = p.scenario
    left join reviewed as again on s.later_id = again.run_id and s.acceptance_id = again.acceptance_id
    where
        o.is_current
        and s.later_precedence is not null
        and (
            (s.acceptance_id is not null and again.rank is null)
            or s.later_precedence
            < least(s.precedence, list_position($sources, o.observer_source) + list_position($sources, o.target_source))
        )
),

replacements as materialized (
    select
        s.run_id,
        s.rank,
        arg_min(s.later_id, s.adopted_utc) filter (where o.later_id is null) as replaced_by
    from searched as s
    left join outliving as o on s.run_id = o.run_id and s.rank = o.rank and s.later_id = o.later_id
    group by s.run_id, s.rank
),

standing as materialized (
    select
        e.run_id,
        e.rank,
        e.observer_id,
        e.start_utc,
        e.end_utc,
        e.first_direction,
        e.last_direction,
        2 * (e.acceptance_id is not null)::integer + (r.rank is not null)::integer as weight
    from reviewed as e
    left join replacements as r on e.run_id = r.run_id and e.rank = r.rank
    where r.replaced_by is null
),

bordering as materialized (
    select
        e.run_id,
        e.rank,
        e.observer_id,
        e.start_utc,
        e.end_utc,
        e.first_direction,
        e.last_direction,
        e.weight,
        p.later_id,
        p.slew_rate_deg_s,
        p.settle_s
    from standing as e
    inner join plan_pairs as p on e.run_id = p.run_id and e.observer_id = p.observer_id
    where greatest(epoch(p.start_utc - e.end_utc), epoch(e.start_utc - p.end_utc)) <= p.reach_s
),

-- The later plan's sensor says how long a turn takes. Without stored directions, it is a half turn.
turns as (
    select
        older.slew_rate_deg_s,
        case when older.weight > newer.weight then newer.run_id else older.run_id end as run_id,
        case when older.weight > newer.weight then newer.rank else older.rank end as rank,
        case when older.weight > newer.weight then older.run_id else newer.run_id end as winner_id,
        greatest(epoch(newer.start_utc - older.end_utc), epoch(older.start_utc - newer.end_utc)) - older.settle_s as free_s,
        case
            when older.start_utc < newer.start_utc then list_dot_product(older.last_direction, newer.first_direction)
            else list_dot_product(newer.last_direction, older.first_direction)
        end as cosine
    from bordering as older
    inner join standing as newer on older.later_id = newer.run_id and older.observer_id = newer.observer_id
    where free_s < 180 / older.slew_rate_deg_s
),

-- The millisecond allows for times that were rounded when they were stored.
displacements as (
    select
        run_id,
        rank,
        max(winner_id) as replaced_by
    from turns
    where free_s + 0.001 < degrees(acos(least(greatest(coalesce(cosine, -1), -1), 1))) / slew_rate_deg_s
    group by run_id, rank
),

statuses as (
    select
        e.run_id,
        e.rank,
        coalesce(r.replaced_by, d.replaced_by) as replaced_by,
        case
            when r.replaced_by is not null then 'replaced'
            when d.replaced_by is not null then 'displaced'
            else 'current'
        end as status
    from reviewed as e
    left join replacements as r on e.run_id = r.run_id and e.rank = r.rank
    left join displacements as d on e.run_id = d.run_id and e.rank = d.rank
)

update exposures
set status = statuses.status, replaced_by = statuses.replaced_by
from statuses
where
    exposures.run_id = statuses.run_id
    and exposures.rank = statuses.rank
    and (exposures.status != statuses.status or exposures.replaced_by is distinct from statuses.replaced_by)
