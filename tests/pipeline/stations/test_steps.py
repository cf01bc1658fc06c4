import numpy as np
import pytest

from pipeline.messages import InputError
from pipeline.time.timeline import ListedStep
from tests.pipeline.stations import made_up
from tests.pipeline.stations.made_up import read

STEPS = """\
ABCD  99DEC31  1  Antenna_Type_Changed
ABCD  99DEC31  1  Receiver_Make_and_Model_Changed
ABCD  13JAN01  2   407.380   149.223  6.8 made-up
ABCD  13JAN02  3  Frame_Changed
WXYZ  13JAN04  1  Antenna_Type_Changed
"""


def step(date, kind="listed"):
    return ListedStep(np.datetime64(date, "D").astype(float), kind)


@pytest.fixture
def with_steps(tmp_path):
    (tmp_path / "a.tenv").write_text(made_up.tenv("ABCD") + made_up.tenv("EFGH"))
    (tmp_path / "steps.txt").write_text(STEPS)
    (tmp_path / "bad.txt").write_text(STEPS.replace("13JAN02", "13JAM02"))
    return lambda **steps: read(tmp_path, "a.tenv", steps=steps)


def test_steps_from_the_file_by_kind(with_steps):
    network = with_steps(path="steps.txt")
    equipment = (step("1999-12-31", "equipment"),)
    assert [network.steps_of(cell) for cell in range(6)] == [equipment] * 3 + [()] * 3
    assert network.notices == ("steps.txt lists no steps for EFGH.",)
    assert with_steps(path="steps.txt", kinds=["earthquake", "software"]).steps_of(1) == (
        step("2013-01-01", "earthquake"),
        step("2013-01-02", "software"),
    )


def test_steps_from_the_catalog(with_steps):
    network = with_steps(
        dates="2013-01", stations={"efgh": [{"date": "2013-01-04", "kind": "earthquake"}]}
    )
    assert network.steps_of(2) == (step("2013-01-01"),)
    assert network.steps_of(3) == (step("2013-01-01"), step("2013-01-04", "earthquake"))


def test_offsets_of_a_mom_file_stay(tmp_path):
    (tmp_path / "abcd.mom").write_text(made_up.mom(header="# offset 56290.0\n"))
    network = read(tmp_path, units="m", steps={"stations": {"ABCD": "2013-01-04"}})
    days = [each.day for each in network.steps_of(0)]
    assert np.searchsorted(network.timeline.days, days).tolist() == [1, 7]


def test_a_plain_series_takes_dates_only(tmp_path):
    (tmp_path / "a.csv").write_text("date,x\n2001-01-01,1\n2001-01-02,2\n2001-01-03,2\n")
    assert read(tmp_path, steps={"dates": "2001-01-02"}).steps_of(0) == (step("2001-01-02"),)
    with pytest.raises(InputError, match="needs named stations"):
        read(tmp_path, steps={"stations": {"A": "2001-01-02"}})


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ({"stations": {"ABCE": "2013-01-01"}}, "ABCE.*did you mean `ABCD`"),
        ({"dates": "2013-02-30"}, "under `steps`, '2013-02-30' is not a date"),
        ({"path": "bad.txt"}, "bad.txt, line 4"),
        ({"path": "a.tenv"}, "a.tenv, line 1"),
    ],
)
def test_refusals(with_steps, steps, message):
    with pytest.raises(InputError, match=message):
        with_steps(**steps)
