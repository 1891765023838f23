import pytest

from gateway.catalogue.materials import Catalogue
from gateway.errors import InputError

CATALOGUE = Catalogue()


@pytest.mark.parametrize(
    ("known", "typed"),
    [
        ("42CrMo4", ["42 crmo 4", "AISI 4140", "aisi4140", "4140 steel", "1.7225", "1,7225"]),
        ("304", ["aisi 304", "Stainless steel 304", "x5crni18-10"]),
        ("D2", ["hardened D2", "AISI D2 60HRC", "d2 tool steel, hardened", "AISI D2, hardened, 60 HRC"]),
    ],
)
def test_a_material_is_found_as_people_type_it(known, typed):
    assert [CATALOGUE.find(name) for name in typed] == [CATALOGUE.find(known)] * len(typed)


def test_annealed_d2_does_not_get_the_hardened_steels_models():
    assert CATALOGUE.find("annealed D2").wear_model is None


def test_a_near_miss_is_suggested_and_never_taken():
    with pytest.raises(InputError, match="did you mean '42CrMo4'"):
        CATALOGUE.find("42CrMo5")


def test_no_name_stands_for_two_materials():
    assert len({name.casefold() for name in CATALOGUE.names}) == len(CATALOGUE.names)
