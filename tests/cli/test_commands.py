"""The commands as a shell or another program sees them."""

import json
import shutil

import pytest

from tests.support.common import EXAMPLES, example, lathegate

SHORT = example("job-short.json")


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "misspelt.toml").write_text((EXAMPLES / "lathe.toml").read_text().replace("max_torque", "max_torq"))
    (tmp_path / "machine.toml").write_text((EXAMPLES / "lathe.toml").read_text().partition("[links")[0])
    (tmp_path / "negative.json").write_text(json.dumps({**SHORT, "limits": {"max_power_kw": -1}}))
    (tmp_path / "infeasible.json").write_text(json.dumps({**SHORT, "limits": {"max_force_n": 5}}))
    (tmp_path / "log.csv").write_text("Srpm,S1load\n" + "500,3\n" * 20 + "500,130\n" * 20 + "500,3\n" * 20)
    return tmp_path


def test_recommend_needs_only_the_machine_and_prints_the_same_plan_both_ways(folder):
    plan = json.loads(lathegate("recommend", "machine.toml", "job-short.json", "--json", cwd=folder).stdout)
    lines = lathegate("recommend", "machine.toml", "job-short.json", cwd=folder).stdout.splitlines()
    rows = [line.split() for line in lines if line.strip()[:1].isdigit()]
    assert [(float(row[2]), float(row[3]), int(row[4])) for row in rows] == [
        (one["depth_mm"], one["feed_mm_rev"], one["speed_m_min"]) for one in plan["passes"]
    ]
    assert f"  max_power_kw = {plan['limits']['max_power_kw']}" in lines


def test_replay_prints_cuts_peaks_and_alarms_and_writes_nothing(folder):
    before = set(folder.iterdir())
    text = lathegate("replay", "mazak.toml", "log.csv", cwd=folder).stdout
    report = json.loads(lathegate("replay", "mazak.toml", "log.csv", "--json", "--period-ms", "500", cwd=folder).stdout)
    assert all(part in text for part in ("Cuts: 1", " 130 ", "over its limit"))
    assert report["cuts"][0]["duration_s"] == pytest.approx(10, abs=1)
    assert set(folder.iterdir()) == before


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ("run misspelt.toml", 2, "misspelt.toml: operations['rough']: unknown key 'max_torq_nm'; did you mean"),
        ("run machine.toml", 2, "machine.toml: links: a daemon needs a link"),
        ("recommend absent.toml job-short.json", 2, "absent.toml: cannot be read"),
        ("recommend lathe.toml negative.json --json", 2, "negative.json: limits.max_power_kw"),
        ("recommend lathe.toml infeasible.json --json", 1, "limits.max_force_n = 5 blocks it"),
        ("replay mazak.toml job-short.json", 2, "job-short.json: has no column 'Srpm'"),
        ("demo --seconds nan", 2, "must be a number above 0"),
    ],
)
def test_a_fault_gives_its_exit_code_and_no_traceback(folder, arguments, code, cause):
    result = lathegate(*arguments.split(), cwd=folder, code=code)
    assert cause in result.stderr
    assert "Traceback" not in result.stderr
    assert cause in json.loads(result.stdout)["error"] if "--json" in arguments else result.stdout == ""


def test_the_demo_throttles_its_hard_spot_and_the_record_reaches_a_subscriber(tmp_path):
    summary = json.loads(lathegate("demo", "--seconds", "14", "--json", cwd=tmp_path).stdout)
    raised, cleared, cut = summary["records"][:3]
    assert (raised["code"], raised["state"], cleared["state"]) == ("overload", "raised", "cleared")
    assert cut["min_feed_factor_percent"] < 70
    assert 0 < cut["throttled_s"] < cut["duration_s"] - 1
    assert summary["backlog"] == 0
    assert list(tmp_path.iterdir()) == []
