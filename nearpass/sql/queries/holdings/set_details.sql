-- One row per snapshot member of the element sets in $set_ids: the details of the set as its file gives them.
select
    members.run_id,
    members.file_id,
    members.element_set_id,
    coalesce(variants.eccentricity, sets.eccentricity) as eccentricity,
    coalesce(variants.bstar, sets.bstar) as bstar,
    if(variants.run_id is null, sets.mean_motion_dot, variants.mean_motion_dot) as mean_motion_dot,
    if(variants.run_id is null, sets.mean_motion_ddot, variants.mean_motion_ddot) as mean_motion_ddot,
    if(variants.run_id is null, sets.classification, variants.classification) as classification,
    if(variants.run_id is null, sets.element_set_no, variants.element_set_no) as element_set_no,
    if(variants.run_id is null, sets.rev_at_epoch, variants.rev_at_epoch) as rev_at_epoch,
    coalesce(variants.eccentricity != sets.eccentricity or variants.bstar != sets.bstar, false) as rounded
from snapshot_members as members
inner join element_sets as sets on members.element_set_id = sets.element_set_id
left join element_set_variants as variants
    on
        members.element_set_id = variants.element_set_id
        and members.run_id = variants.run_id
        and members.file_id is not distinct from variants.file_id
where members.element_set_id in ($set_ids)
