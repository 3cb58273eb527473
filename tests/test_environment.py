"""pyproject.toml names the dependencies; the conda file and the pins must follow it."""

import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def test_conda_environment_agrees_with_pyproject():
    *packages, pip = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"]
    wanted = ["python" + PROJECT["requires-python"], "pip", *PROJECT["dependencies"]]
    assert set(map(Requirement, packages)) == set(map(Requirement, wanted))
    assert pip == {"pip": ["-e ."]}


@pytest.mark.parametrize("python", ["3.11", "3.13"])
def test_pins_satisfy_pyproject_with_every_extra(python):
    environment = {"python_version": python, "python_full_version": f"{python}.9"}
    pins = {}
    for pin in map(Requirement, (ROOT / "requirements.txt").read_text("utf-8").splitlines()):
        (exact,) = pin.specifier
        assert exact.operator == "==", pin
        if pin.marker is None or pin.marker.evaluate(environment):
            pins[canonicalize_name(pin.name)] = exact.version
    for group in [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]:
        for need in map(Requirement, group):
            assert need.specifier.contains(pins[canonicalize_name(need.name)]), need
