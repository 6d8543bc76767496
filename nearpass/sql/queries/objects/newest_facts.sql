-- One row per object in $facts, in the columns of `objects`: the newest value of each field that is not null.
-- Time and tie-break are packed as microseconds * 2^48 + tie-break: one number sorts several times as fast as a pair.
with keyed as (
    select
        norad_id,
        name,
        cospar_id,
        object_type,
        owner,
        size,
        rcs_m2,
        ops_status,
        launch_date,
        decay_date,
        element_set_id,
        epoch_utc,
        named_utc,
        described_utc,
        epoch_us(coalesce(named_utc, timestamp '1900-01-01'))::hugeint * 281474976710656 + precedence as name_key,
        epoch_us(coalesce(described_utc, timestamp '1900-01-01'))::hugeint * 281474976710656 + precedence as satcat_key,
        epoch_us(coalesce(epoch_utc, timestamp '1900-01-01'))::hugeint * 281474976710656 + element_set_id as epoch_key
    from $facts
)

select
    norad_id,
    arg_max(name, name_key) as name,
    arg_max(cospar_id, name_key) as cospar_id,
    arg_max(object_type, satcat_key) as object_type,
    arg_max(owner, satcat_key) as owner,
    arg_max(size, satcat_key) as size,
    arg_max(rcs_m2, satcat_key) as rcs_m2,
    arg_max(ops_status, satcat_key) as ops_status,
    arg_max(launch_date, satcat_key) as launch_date,
    arg_max(decay_date, satcat_key) as decay_date,
    arg_max(element_set_id, epoch_key) as element_set_id,
    max(epoch_utc) as epoch_utc,
    max(named_utc) as named_utc,
    max(described_utc) as described_utc
from keyed
group by norad_id
