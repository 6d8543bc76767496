-- How did the stated chances of a picture hold?
-- This counts all plans together, replaced ones and scenarios included.
select
    min_probability,
    max_probability,
    exposures,
    captures,
    stated_share,
    captured_share
from capture_calibration
where run_id is null
order by min_probability;
