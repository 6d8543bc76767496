-- One row per run and observation that it used: those that its sessions in $sessions had at the time.
select
    uses.run_id,
    o.observation_id,
    o.session_id,
    o.station
from $sessions as uses
inner join observations as o on uses.id = o.session_id and uses.run_id > o.first_run_id
