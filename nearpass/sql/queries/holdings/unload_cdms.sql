-- Gives each message that has a holder in $touched to the first of its holders that is not $leaving.
create temporary table cdm_holders as
with holders as (
    select
        run_id,
        file_id,
        cdm_id
    from cdms
    union
    select
        run_id,
        file_id,
        cdm_id
    from repeated_cdms
)

select
    run_id,
    file_id,
    cdm_id,
    row_number() over (partition by cdm_id order by run_id, file_id) as place
from holders
where not $leaving and cdm_id in (
    select touched.cdm_id from holders as touched
    where $touched
);

update cdms
set run_id = holders.run_id, file_id = holders.file_id
from cdm_holders as holders
where cdms.cdm_id = holders.cdm_id and holders.place = 1;

delete from repeated_cdms
where cdm_id in (select holders.cdm_id from cdm_holders as holders);

insert into repeated_cdms
select
    run_id,
    file_id,
    cdm_id
from cdm_holders
where place > 1;

drop table cdm_holders
