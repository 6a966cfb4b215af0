import pytest
from support import load
from zoo import Specimen

from epipipe.model.admissible import bounds_of_row, shares_of
from epipipe.model.model import Bounds


def study_with(gain):
    return load(Specimen(f"S: A - mu*S - b*S*I; I: {gain} - g*I", "I", "A=1 mu=0.1 b=0.2 g=0.3 p=0.4 q=0.5"))


@pytest.mark.parametrize(
    ("gain", "shares"),
    [
        ("(1 - p)*b*S*I", "p"),
        ("-(p - 1)*b*S*I", "p"),
        ("(b - b*p)*S*I", "p"),
        ("b*S*I - p*b*S*I", "p"),
        ("b*S*I - (mu + p*b*S)*I", "p"),
        ("(1 - p - q)*b*S*I", "p q"),
        ("b*S*I*(1 - p - q + p*q)", "p q"),
        ("(1 - p*q)*b*S*I", "p q"),
        ("b*S*I - b*p*q*S*I", "p q"),
        ("(1 - p*I)*b*S*I", ""),
        ("p*g*(1 - I)*I", ""),
        ("(1 + p)*b*S*I", ""),
        ("(1 + p*cos(t))*b*S*I", "p"),
        ("(b + p*cos(t))*S*I", ""),
    ],
)
def test_a_share_is_found_however_its_factor_is_typed(gain, shares):
    assert sorted(name.name for name in shares_of(study_with(gain).model)) == shares.split()


def test_a_value_above_one_is_no_share():
    study = study_with("(1 - p)*b*S*I")
    assert bounds_of_row(study.model, study.scenario, "p") == Bounds(0, 1)
    assert bounds_of_row(study.model, study.scenario.changed({"p": 3}), "p") == Bounds(0, None)
    assert bounds_of_row(study.model, study.scenario, "I(0)") == Bounds(0, None)
