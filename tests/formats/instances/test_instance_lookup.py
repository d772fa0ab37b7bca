import pytest

from jaxshop.formats.instances.read import read
from jaxshop.model.building.builtin import builtin
from jaxshop.model.errors import InputError

ONE_JOB = "1 1\n0 7\n"


@pytest.fixture(autouse=True)
def data_folder(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JAXSHOP_DATA", str(tmp_path / "data"))


@pytest.mark.parametrize("name", ["la01", "LA01", "la01.txt", "jsp/la01"])
def test_a_name_is_found_anywhere_in_the_data_folder(saved, name):
    path = saved(ONE_JOB, "data/jsp/la01.txt")
    assert read(name) == read(path)


def test_a_file_comes_before_a_built_in_name_and_that_before_the_data_folder(saved):
    saved(ONE_JOB, "data/ft06.txt")
    assert read("FT06") == builtin("ft06")
    saved(ONE_JOB, "ft06")
    assert read("ft06").num_jobs == 1


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("la01", "ambiguous"),
        ("la011", "nor is it in JAXSHOP_DATA .* did you mean la01"),
        ("data", "this is a folder"),
        ("", "expected the path or the name"),
        (7, "expected the path or the name"),
    ],
)
def test_names_that_settle_on_no_file(saved, name, cause):
    saved(ONE_JOB, "data/a/la01.txt")
    saved(ONE_JOB, "data/b/la01.txt")
    with pytest.raises(InputError, match=cause):
        read(name)


@pytest.mark.parametrize(("setting", "cause"), [("", "names no folder"), ("absent", "which is not a folder")])
def test_without_a_data_folder(monkeypatch, setting, cause):
    monkeypatch.setenv("JAXSHOP_DATA", setting)
    with pytest.raises(InputError, match=cause):
        read("ft10")
