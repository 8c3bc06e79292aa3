"""Files and pages that restate something held elsewhere must agree with it."""

import inspect
import re
import tomllib

import yaml
from packaging.markers import Marker
from packaging.requirements import Requirement

import mapower
from mapower import methods
from tools import chapters


def read(name):
    return (chapters.ROOT / name).read_text("utf-8")


def test_conda_environment_pins_every_direct_dependency_as_the_lock_does():
    project = tomllib.loads(read("pyproject.toml"))
    direct = project["project"]["dependencies"] + project["dependency-groups"]["book"]
    direct += project["project"]["optional-dependencies"]["notebook"]
    python = {"python_version": "3.11", "python_full_version": "3.11.0"}
    locked = {
        package["name"]: package["version"]
        for package in tomllib.loads(read("uv.lock"))["package"]
        if "resolution-markers" not in package
        or any(Marker(marker).evaluate(python) for marker in package["resolution-markers"])
    }
    names = sorted(Requirement(line).name for line in direct)

    *conda, pip = yaml.safe_load(read("environment.yml"))["dependencies"]
    assert conda == ["python=3.11", "pip"]
    assert pip["pip"] == [*(f"{name}=={locked[name]}" for name in names), "-e ."]


def test_api_page_lists_all_that_the_package_exports():
    listed = re.findall(r"^\.\. [\w:]+:: mapower\.(\w+)(?:\(\))?$", chapters.text("api"), re.M)
    assert sorted(listed) == sorted(mapower.__all__)


def test_api_page_lists_every_option_of_every_method():
    listed = re.findall(r"^\| `([\w-]+)` \| `(\w+)` \|", chapters.text("api"), re.M)
    signatures = {name: inspect.signature(methods._method(name)[0]) for name in mapower.METHODS}
    options = [(name, x) for name in signatures for x in list(signatures[name].parameters)[2:]]
    assert sorted(listed) == sorted(options)


def test_every_make_target_is_documented():
    targets = re.findall(r"^([a-z-]+):", read("Makefile"), re.M)
    assert set(targets) == set(re.findall(r"`make ([a-z-]+)`", chapters.text("running")))


def test_every_chapter_is_in_the_table_of_contents():
    assert chapters.on_disk() == sorted(chapters.names())
