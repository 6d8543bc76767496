create or replace view convergence_basins as
with failures as (
    select
        run_id,
        norad_id,
        optimiser,
        variant,
        min(abs(offset_s)) filter (where not converged) as first_failure_s
    from convergence_trials
    group by run_id, norad_id, optimiser, variant
)

select
    failures.optimiser,
    failures.variant,
    coalesce(
        max(abs(trials.offset_s)) filter (
            where failures.first_failure_s is null or abs(trials.offset_s) < failures.first_failure_s
        ),
        0
    ) as basin_s,
    failures.first_failure_s,
    count(*) filter (where trials.converged) as successes,
    count(*) as attempts,
    median(trials.evaluations) filter (where trials.converged) as median_evaluations,
    failures.norad_id,
    objects.name,
    failures.run_id,
    runs.simulated
from convergence_trials as trials
inner join failures
    on trials.run_id = failures.run_id and trials.optimiser = failures.optimiser and trials.variant = failures.variant
inner join runs on failures.run_id = runs.run_id
left join objects on failures.norad_id = objects.norad_id
group by
    failures.run_id, failures.norad_id, objects.name, failures.optimiser, failures.variant, failures.first_failure_s,
    runs.simulated;

comment on view convergence_basins is 'One row per optimiser in a convergence study: how mistimed a guess it recovers from.';
comment on column convergence_basins.basin_s is 'Largest timing offset tried up to which every attempt succeeded.';
comment on column convergence_basins.first_failure_s is 'Smallest timing offset at which an attempt failed; null if none did.';
comment on column convergence_basins.successes is 'Attempts that recovered the known orbit.';
comment on column convergence_basins.attempts is 'Timing offsets tried.';
comment on column convergence_basins.median_evaluations is 'Median number of orbits propagated in a successful attempt.';
