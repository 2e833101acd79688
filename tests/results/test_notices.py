"""Every result has `notices`, and its `warnings` are their texts."""

import pytest
from support import spec

from casecohort_cli import DataError, load_result, risk

KEYS = spec(
    model={"phase_one": ["family_history * protein_1"]},
    scan={"markers": "entry_age"},
    plan={"subcohort_size": 300},
)


@pytest.mark.parametrize("command", ["fit", "compare", "check", "scan", "plan"])
def test_notices_are_stored_and_open_again(cli, study, command):
    stored = cli(command, study(KEYS), "--format", "json").json
    (one,) = stored.get("analyses") or stored.get("checked") or [stored]
    assert "main_effect_lacking" in [notice["code"] for notice in one["notices"]]
    assert [set(notice) for notice in one["notices"]] == [{"code", "text"}] * len(one["warnings"])
    assert [notice["text"] for notice in one["notices"]] == one["warnings"]
    assert load_result(stored).to_dict() == stored


def test_what_check_wrote_is_whole_but_gives_no_risks(cli, study):
    stored = cli("check", study(spec()), "--format", "json").json
    assert load_result(stored).to_frame()["cohort"].to_list() == [4064, 936]
    with pytest.raises(DataError, match="holds no fitted model"):
        risk(stored, "profiles.csv")


def test_a_warning_stored_without_a_code_opens_as_a_notice(cli, study):
    stored = cli("fit", study(KEYS), "--format", "json").json
    del stored["notices"]
    opened = load_result(stored)
    assert list(opened.warnings) == stored["warnings"]
    assert {notice.code for notice in opened.notices} == {"unclassified"}
