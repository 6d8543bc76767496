from tests.support.catalogue_samples import read


def test_size_changes_at_cross_sections_of_a_tenth_and_one_square_metre():
    rows = [f"{number},PAY,{rcs_m2}" for number, rcs_m2 in enumerate((0.099, 0.1, 1.0, 1.001, 0), start=1)]
    sizes = read("\n".join(["NORAD_CAT_ID,OBJECT_TYPE,RCS", *rows, ""]))[0]["size"]
    assert sizes.to_list() == ["small", "medium", "medium", "large", None]
