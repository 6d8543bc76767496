-- One row per error model and each file's element set in the history that it was learned from.
select
    models.run_id,
    members.element_set_id as id
from error_models as models
inner join runs on models.run_id = runs.run_id
inner join snapshot_members as members on models.run_id > members.run_id and models.history_end_utc >= members.known_utc
inner join element_sets as sets on members.element_set_id = sets.element_set_id
where sets.epoch_utc >= models.history_start_utc and sets.simulated = runs.simulated
