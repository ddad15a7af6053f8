import io
import zipfile
from pathlib import Path

import numpy as np
import pytest

from agents import load_policy, save_policy
from agents.policies.array_file import write_arrays
from agents.policies.policy_file import describe
from dffl_env import HOLD, InputError, evaluate

from .rl_lines import SMALL, random_scorer, random_selector

FORMATS = Path(__file__).parents[1] / "formats"


@pytest.mark.parametrize("make", [random_scorer, random_selector])
def test_a_saved_policy_comes_back_the_same(make, tmp_path):
    policy, path = make(), tmp_path / "mine.npz"
    policy.record = {"settings": {"seed": 7}}
    save_policy(policy, path)
    loaded = load_policy(path)
    assert (loaded.name, loaded.features, loaded.record) == ("mine", policy.features, policy.record)
    assert evaluate(loaded, SMALL.generate(0)).objective == evaluate(policy, SMALL.generate(0)).objective
    with np.load(path, allow_pickle=False) as plain:
        assert all((plain[name] == array).all() for name, array in policy.weights._asdict().items())
    with pytest.raises(InputError, match="already exists"):
        save_policy(policy, path)


@pytest.mark.parametrize(("file", "formula"), [("policy-v1.npz", "ST"), ("rule-policy-v1.npz", "PT")])
def test_version_1_files_open(file, formula):
    instance = SMALL.generate(0)
    assert evaluate(load_policy(FORMATS / file), instance).objective == evaluate(formula, instance).objective


@pytest.mark.parametrize(
    ("document", "arrays", "message"),
    [
        ({"features": ["PT", "ST", "SLACK"]}, {}, "does not match its 3 features"),
        ({"shop_features": ["NIQ"]}, {}, "1 shop_features: the array shop_mean"),
        ({"features": ["PT", "ST", "SLACK", "OSTT"]}, {}, "'OSTT'; did you mean 'OST'"),
        ({"features": ["PT", "ST", "SLACK", "NOW"]}, {}, "NOW depends on the clock"),
        ({"version": 5}, {}, "newer than this release"),
        ({"format": "dffl-rl-checkpoint"}, {}, "format must be 'dffl-policy'"),
        ({"picks": ["rules"]}, {}, "picks"),
        ({"max_candidates": 10**6}, {}, "max_candidates"),
        ({"hold_below": "low"}, {}, "hold_below must be a number"),
        ({"features": ["PT", "ST", "SLACK", "DD - RT"]}, {}, "DD depends on the clock"),
        ({"record": 3}, {}, "record"),
        ({}, {"own": np.zeros((8, 7))}, "the array own has the shape"),
        ({}, {"first_bias": np.zeros(())}, "the array first_bias has the shape"),
        ({}, {"row_out": np.full(4, np.nan)}, "finite"),
        ({}, {"row_out": np.array(list("abcd"))}, "plain numbers"),
        ({}, {"pooled": None}, "'pooled' is missing"),
    ],
)
def test_a_file_that_does_not_add_up_is_refused(document, arrays, message, tmp_path):
    policy = random_scorer()
    kept = {name: array for name, array in (policy.weights._asdict() | arrays).items() if array is not None}
    write_arrays(tmp_path / "bad.npz", describe(policy) | document, kept)
    with pytest.raises(InputError, match=f"bad.npz: .*{message}"):
        load_policy(tmp_path / "bad.npz")


def test_a_version_2_file_holds_and_reads_a_formula():
    class Twin:
        holds = True

        def act(self, decision):
            gain = (decision["OREADY"] - decision["ST"]) / decision["MPT"]
            return HOLD if gain.max() < -0.03125 and decision.can_hold else int(gain.argmax())

    policy, instance = load_policy(FORMATS / "policy-v2.npz"), SMALL.generate(0)
    assert evaluate(policy, instance).schedule == evaluate(Twin(), instance).schedule
    assert evaluate(policy, instance).schedule != evaluate("ST - OREADY", instance).schedule
    assert (describe(policy)["version"], describe(random_scorer())["version"]) == (4, 4)


def test_a_damaged_file_is_refused_or_unharmed(tmp_path):
    save_policy(random_scorer(), path := tmp_path / "policy.npz")
    data, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for place in rng.integers(len(data), size=150).tolist():
        path.write_bytes(data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :] if place % 4 else data[:place])
        try:
            assert (load_policy(path).weights.own == random_scorer().weights.own).all()
        except InputError:
            refused += 1
    assert refused > 100


def test_pickles_and_oversized_arrays_are_refused(tmp_path):
    pickled, boastful = io.BytesIO(), io.BytesIO()
    np.save(pickled, np.array([{}], object))
    np.lib.format.write_array_header_1_0(boastful, {"descr": "<f4", "fortran_order": False, "shape": (10**12,)})
    cases = [(pickled.getvalue(), "plain numbers"), (boastful.getvalue(), "whole array"), (bytes(2**26), "unpacked")]
    for data, message in cases:
        save_policy(random_scorer(), path := tmp_path / "policy.npz", overwrite=True)
        with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("extra.npy", data)
        with pytest.raises(InputError, match=message):
            load_policy(path)


def test_the_command_takes_a_policy_file_and_names_a_wrong_one(dffl):
    save_policy(random_scorer(), "mine.npz")
    np.savez("other.npz", x=np.zeros(3))
    SMALL.save("small.toml")
    common = ("compare", "--scenario", "small.toml", "--replications", 1, "--json", "--agent")
    scores = dffl(*common, "mine.npz").json["agents"]
    assert scores["mine.npz"]["objective"] == evaluate(random_scorer(), SMALL.generate(0)).objective
    assert dffl(*common, "other.npz").refused("other.npz", "no dffl-policy file")
    assert dffl(*common, "absent.npz").refused("absent.npz", "cannot be read")
