-- At most one row: the most accurate network for a spacecraft's orbit radius, of those with enough training.
select
    network_id,
    weights,
    biases
from flyby_networks
where
    abs(spacecraft_radius_km / $radius_km - 1) <= $tolerance
    and training_samples >= $min_samples
    and iterations >= $min_iterations
order by rms_error_km, network_id
limit 1
