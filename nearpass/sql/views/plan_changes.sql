create or replace view plan_changes as
with later as (
    select
        e.run_id,
        e.observer_id,
        e.target_id,
        e.rank,
        e.best_utc,
        e.capture_probability
    from exposures as e
    inner join plan_spans as own on e.run_id = own.run_id and e.observer_id = own.observer_id
    where exists (
        select 1 from plan_spans as other
        where other.observer_id = own.observer_id and other.scenario = own.scenario and other.adopted_utc < own.adopted_utc
    )
),

earlier as (
    select
        e.replaced_by,
        e.run_id,
        e.observer_id,
        e.target_id,
        e.rank,
        e.best_utc,
        e.capture_probability
    from exposures as e
    inner join plan_spans as own on e.run_id = own.run_id and e.observer_id = own.observer_id
    inner join plan_spans as successor on e.replaced_by = successor.run_id and e.observer_id = successor.observer_id
    where own.adopted_utc < successor.adopted_utc
),

-- Two exposures of a target are paired if each is the other's nearest in time.
pairs as (
    select
        later.run_id,
        later.rank,
        earlier.run_id as earlier_run_id,
        earlier.rank as earlier_rank,
        epoch(later.best_utc - earlier.best_utc) as shift_s
    from later
    inner join earlier
        on later.run_id = earlier.replaced_by and later.observer_id = earlier.observer_id and later.target_id = earlier.target_id
    qualify
        row_number() over (partition by later.run_id, later.rank order by abs(shift_s), earlier.run_id, earlier.rank) = 1
        and row_number() over (partition by earlier.run_id, earlier.rank order by abs(shift_s), later.rank) = 1
)

select
    coalesce(later.run_id, earlier.replaced_by) as run_id,
    coalesce(later.observer_id, earlier.observer_id) as observer_id,
    coalesce(later.target_id, earlier.target_id) as target_id,
    targets.name as target_name,
    case
        when later.rank is null then 'gone'
        when earlier.rank is null then 'new'
        when abs(pairs.shift_s) > 60 then 'moved'
        else 'kept'
    end as change,
    later.rank,
    later.best_utc,
    later.capture_probability,
    earlier.run_id as earlier_run_id,
    earlier.rank as earlier_rank,
    earlier.best_utc as earlier_best_utc,
    earlier.capture_probability as earlier_capture_probability,
    pairs.shift_s,
    runs.simulated
from later
left join pairs on later.run_id = pairs.run_id and later.rank = pairs.rank
full join earlier on pairs.earlier_run_id = earlier.run_id and pairs.earlier_rank = earlier.rank
inner join runs on coalesce(later.run_id, earlier.replaced_by) = runs.run_id
left join objects as targets on coalesce(later.target_id, earlier.target_id) = targets.norad_id;

comment on view plan_changes is
'One row per exposure of a plan, and per earlier exposure that it removed. An observer''s first plan has none.';
comment on column plan_changes.run_id is 'The run of the plan that made the change.';
comment on column plan_changes.observer_id is 'Catalogue number of the satellite with the camera.';
comment on column plan_changes.target_id is 'Catalogue number of the object to be imaged.';
comment on column plan_changes.target_name is 'Name of the target.';
comment on column plan_changes.change is 'new, gone, moved (the same target, over a minute earlier or later) or kept.';
comment on column plan_changes.rank is 'Rank in this plan; null if gone.';
comment on column plan_changes.best_utc is 'Best instant in this plan; null if gone.';
comment on column plan_changes.capture_probability is 'Chance in this plan; null if gone or unknown.';
comment on column plan_changes.earlier_run_id is 'The run of the exposure that was replaced or displaced; null if new.';
comment on column plan_changes.earlier_rank is 'Its rank in that run.';
comment on column plan_changes.earlier_best_utc is 'Its best instant.';
comment on column plan_changes.earlier_capture_probability is 'Its chance; null if new or unknown.';
comment on column plan_changes.shift_s is 'How much later the best instant now is; null if new or gone.';
