import contextlib
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import ROOT, screening

from casecohort_cli import CaseCohortError, SpecError, compare, load_spec
from casecohort_cli.render.formats import as_json, page_of
from casecohort_cli.render.terminal import page_text

START = "data: cohort.csv\ntime: years\nstatus: case\n"
MODEL = START + "model:\n  phase_two: [x]\n"
BOMB = "a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"{new}: &{new} [{', '.join([f'*{old}'] * 10)}]\n"
    for old, new in zip("abcdefg", "bcdefgh", strict=True)
)


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "study.yaml").write_text(text, encoding)
        return load_spec(tmp_path / "study.yaml")

    return read


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MODEL + "  tie: breslow\n", r"line 6: model.tie: unknown key. Did you mean 'ties'\?"),
        (MODEL + "  ties: breslo\n", r"line 6: model.ties: .* Did you mean 'breslow'\?"),
        (MODEL + "ties: breslow\n", "line 6: .* belongs under `model`"),
        (MODEL + "time: days\n", "line 6: the key 'time' repeats line 2"),
        (START, "model: this key is required"),
        (MODEL + "confidence: 95\n", "line 6: confidence"),
        (MODEL + "calibration:\n", r"line 6: calibration: is blank"),
        (MODEL + "risk: {interval: [5, 1]}\n", "0 <= from < to"),
        (MODEL + "risk: {interval: [0, 5], at: 6}\n", "6 is outside the interval"),
        (MODEL + "variants:\n  a: {model: {tie: 1}}\n", "line 7: model.tie"),
        (MODEL + "derive: {y: open(x)}\n", "line 6: derive.y: the function 'open'"),
        (MODEL + "title: [a\n", "not valid YAML"),
        (MODEL + "title: !!python/name:os.system\n", "not supported"),
        (MODEL + "#" * 1_000_000, "limit of 1 MB"),
        (MODEL + "title: " + "[" * 40 + "]" * 40, "limit of 32 levels"),
        (BOMB, "limit of 100,000 nodes"),
        ("", "expected YAML lines"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_fault_names_its_line_and_remedy(load, cli, text, message):
    with pytest.raises(SpecError, match=message):
        load(text)
    assert cli("check", "study.yaml").status == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_yaml_means_what_it_says(load, encoding):
    text = START + (
        "model:\n  phase_one: [no, on, y, spline(age, 3), größe]\n  categorical: {on: no, y: 010}\n"
        "risk: {interval: [1e-3, 1e1], profiles: {a: &a {y: 1:4}, b: {<<: *a, no: 2}}}\n"
    )
    study = load(text, encoding).variant().study
    assert study.model.phase_one == ("no", "on", "y", "spline(age, 3)", "größe")
    assert study.model.categorical == {"on": "no", "y": "010"}
    assert study.risk.interval == (0.001, 10)
    assert study.risk.profiles["b"] == {"y": "1:4", "no": 2}


def test_a_variant_merges_by_key_and_set_comes_last(load):
    loaded = load(
        MODEL + "sampling: {subcohort: a, strata: s}\ncalibration: {}\n"
        "variants: {v: {sampling: {strata: null}, calibration: null, time: {entry: start}}}\n"
    )
    study = loaded.overridden(["model.ties=breslow", "sampling.subcohort=b"]).variant("v").study
    assert (study.sampling.subcohort.column, study.sampling.strata) == ("b", ())
    assert (study.time.entry, study.time.exit) == ("start", "years")
    assert (study.calibration, study.model.ties, study.model.phase_two) == (None, "breslow", ("x",))
    with pytest.raises(SpecError, match=r"no variant 'vv'\. Did you mean 'v'"):
        loaded.variant("vv")


SOURCES = [
    (ROOT / "specs" / name).read_text().replace("../../", "../")
    for name in (
        "stratified_calibrated.yaml",
        "stratified_missing.yaml",
        "recipes/competing_risks.yaml",
        "recipes/two_year_lag.yaml",
        "recipes/prentice_by_centre.yaml",
    )
]
WORDS = [
    *("null", "[]", "{}", "0", "-1", "1e308", ".nan", "''", "é", "*a", ":", "[", "\t", "`", "1/0"),
    *("id", "status", "race", "cause", "log_psa", "exit_age", "subcohort", "per_sd(race)", "1 > 0"),
]


@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=250,
    suppress_health_check=list(HealthCheck),
)
@given(st.data())
def test_any_mutation_of_a_spec_gives_a_result_or_our_error(tmp_path, data):
    parts = re.split(r"([\w.]+)", re.sub(r" *#.*", "", data.draw(st.sampled_from(SOURCES))))
    values = [at for at in range(1, len(parts), 2) if not parts[at + 1].startswith(":")]
    for _ in range(data.draw(st.integers(1, 2))):
        place = data.draw(
            st.sampled_from(values) | st.sampled_from(values) | st.integers(0, len(parts) - 1)
        )
        parts[place] = data.draw(st.sampled_from(WORDS))
    (tmp_path / "study.yaml").write_text("".join(parts))
    with contextlib.suppress(CaseCohortError):
        comparison = compare(tmp_path / "study.yaml", screening().head(1500))
        assert "NaN" not in as_json(comparison).replace('"NaN"', "")
        assert page_text(page_of(comparison))
        assert all(page_text(page_of(one)) for one in comparison.results.values())


def test_a_variant_adds_to_a_short_form_and_null_creates_nothing(load):
    loaded = load(
        "data: {path: a.csv, missing: -9}\ntime: years\nstatus: case\n"
        "model: {phase_two: x, categorical: [stage]}\ncalibration: {predictors: p}\n"
        "variants:\n"
        "  v: {data: b.csv, model: {categorical: {sex: 1}}, phase_three: {strata: null},\n"
        "      calibration: {predictors: {x: q}}}\n"
    )
    study = loaded.variant("v").study
    assert (study.data.path, study.data.missing) == ("b.csv", (-9,))
    assert study.model.categorical == {"stage": None, "sex": 1}
    assert study.calibration.predictors == {"all": ("p",), "x": ("q",)}
    assert study.phase_three is None
