create or replace view orbit_iterations as
select
    orbit_solutions.solution_id,
    orbit_solutions.method,
    orbit_solutions.norad_id,
    orbit_solutions.name,
    iterations.step,
    iterations.optimiser,
    iterations.evaluations,
    iterations.cost,
    orbit_solutions.run_id,
    orbit_solutions.simulated
from iterations
inner join orbit_solutions on iterations.solution_id = orbit_solutions.solution_id;

comment on view orbit_iterations is 'One row per recorded step of the optimisers that found an orbit solution.';
