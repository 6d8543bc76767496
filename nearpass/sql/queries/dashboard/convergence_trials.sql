-- One row per trial of a convergence study: whether the optimiser recovered the orbit from that timing error.
select
    optimiser || ', ' || variant as method,
    offset_s,
    evaluations,
    if(converged, 'recovered', 'failed') as outcome
from convergence_trials
where run_id = $run_id
