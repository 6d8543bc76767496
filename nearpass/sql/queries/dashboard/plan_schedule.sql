-- One row per exposure of a run. `standing` says that another plan took its place, or else that it is new or moved.
select
    history.*,  -- noqa: AM04
    case
        when not history.is_current then history.status
        when changes.change != 'kept' then changes.change
    end as standing
from plan_history as history
left join plan_changes as changes on history.run_id = changes.run_id and history.rank = changes.rank
where history.run_id = $run_id
