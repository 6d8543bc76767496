create or replace view label_disagreements as
with keys as (
    -- A label may be a number (04418), a designator (1970-069A, 70069A, 70 069A) or a name.
    select
        norad_id,
        unnest([
            cast(norad_id as varchar),
            replace(cospar_id, '-', ''),
            ltrim(substr(replace(cospar_id, '-', ''), 3), '0'),
            regexp_replace(upper(name), '[ -]', '', 'g')
        ]) as label_key
    from objects
    where element_set_id is not null
),

labelled as (
    select
        associations.session_id,
        coalesce(min(keys.norad_id), min(try_cast(associations.label as integer))) as label_norad_id,
        count(keys.norad_id) > 0 as catalogued,
        coalesce(bool_or(keys.norad_id = associations.norad_id), false) as agrees,
        max(candidates.probability) as label_probability
    from associations
    left join keys on ltrim(regexp_replace(upper(associations.label), '[ -]', '', 'g'), '0') = keys.label_key
    left join association_candidates as candidates
        on associations.session_id = candidates.session_id and keys.norad_id = candidates.norad_id
    group by associations.session_id
)

select
    associations.session_id,
    associations.label,
    labelled.label_norad_id,
    associations.station,
    associations.start_utc,
    associations.status,
    associations.norad_id,
    associations.name,
    associations.probability,
    coalesce(labelled.label_probability, 0) as label_probability,
    case
        when not labelled.catalogued then 'the label is not in the catalogue, but another object fits'
        when associations.status = 'matched' then 'another object fits better'
        else 'the labelled object does not fit'
    end as disagreement,
    associations.run_id,
    associations.simulated
from associations
inner join labelled on associations.session_id = labelled.session_id
where
    (associations.status = 'matched' and labelled.label_norad_id is not null and not labelled.agrees)
    or (associations.status != 'matched' and labelled.catalogued and coalesce(labelled.label_probability, 0) < 0.01);

comment on view label_disagreements is 'One row per session whose own label names an object that the association speaks against.';
comment on column label_disagreements.label_norad_id is 'The catalogue number that the label stands for.';
comment on column label_disagreements.label_probability is 'Probability that the session shows the labelled object.';
comment on column label_disagreements.disagreement is 'How label and association differ.';
