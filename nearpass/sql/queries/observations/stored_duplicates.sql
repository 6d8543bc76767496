-- One row per row of the registered frame `incoming` that is stored already, with that observation and its session.
-- A duplicate has the same station and time, and both angles within $tolerance_deg. Of several, that of its label counts.
select
    incoming.row_index,
    arg_min(o.observation_id, (o.label is distinct from incoming.label, o.observation_id)) as observation_id,
    arg_min(o.session_id, (o.label is distinct from incoming.label, o.observation_id)) as session_id
from incoming
inner join observations as o on incoming.station = o.station and incoming.time_utc = o.time_utc
where abs(incoming.ra_deg - o.ra_deg) < $tolerance_deg and abs(incoming.dec_deg - o.dec_deg) < $tolerance_deg
group by incoming.row_index
