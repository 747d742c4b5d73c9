"""Programs written against every earlier release keep working."""

import json
from copy import deepcopy
from importlib.metadata import version

import pytest

from tests.release.keep import KEPT, load
from tests.release.names import public_names
from tests.release.promises import breaks, current_schema

each_release = pytest.mark.parametrize("kept", sorted(KEPT.iterdir()), ids=lambda folder: folder.name)


def test_this_version_has_been_kept():
    assert (KEPT / version("ccvportal")).is_dir(), "Run python -m tests.release.keep"


@each_release
def test_no_public_name_has_gone(kept):
    now = public_names()
    gone = {
        kind: set(names) - set(now[kind])
        for kind, names in json.loads((kept / "names.json").read_text()).items()
    }
    assert {kind: names for kind, names in gone.items() if names} == {}


@each_release
def test_the_api_keeps_its_promises(kept):
    assert breaks(load(kept / "openapi.json.gz"), current_schema()) == []


def test_a_lost_route_and_a_new_demand_are_breaks():
    old = load(KEPT / "1.0.0" / "openapi.json.gz")
    new = deepcopy(old)
    del new["paths"]["/api/v1/today/"]
    new["paths"]["/api/v1/trades/"]["get"]["parameters"].append({"name": "x", "required": True, "schema": {}})
    found = breaks(old, new)
    assert "GET /api/v1/trades/ parameters needs x" in found
    assert any(line.startswith("no longer: GET /api/v1/today/") for line in found)
