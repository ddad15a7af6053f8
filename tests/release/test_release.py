"""Today's code against what release 0.2.0 gave, to the last bit."""

import json

import pytest

from .record import MEASURES, RECORD

RECORDED = json.loads(RECORD.read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", MEASURES)
def test_it_is_as_recorded(name):
    measure, case = MEASURES[name]
    assert measure(case) == RECORDED[name]
