-- One row: the object shown before any is asked for. The latest observer, else the first with an orbit, else any.
select
    coalesce(
        (select arg_max(plan_spans.observer_id, plan_spans.run_id) from plan_spans),
        (select min(if(objects.epoch_utc is null, null, objects.norad_id)) from objects),
        (select min(stored_trajectories.norad_id) from stored_trajectories),
        (select min(objects.norad_id) from objects),
        (select min(cdm_objects.norad_id) from cdm_objects)
    ) as norad_id
