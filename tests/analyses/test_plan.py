import io
from itertools import product

import polars as pl
import pyreadstat
import pytest
import yaml
from support import edited, screening, spec

from casecohort_cli import DataError, SpecError, fit, plan, sample

UNDRAWN = {"subcohort": None}
PLAN = spec(sampling=UNDRAWN, plan={"subcohort_size": [300, 5000], "hazard_ratio": 1.3})
DRAW = spec(
    sampling=UNDRAWN | {"subcohort_size": {"0": 120, "1": 80}}, derive={"later": "log(psa)"}
)


def planned(name="log_psa", **changes):
    result = plan(PLAN | {"plan": PLAN["plan"] | changes}, screening())
    return [row for row in result.designs if row.name == name], result.targets[0]


def test_drawing_everyone_is_the_whole_cohort():
    (small, everyone), _ = planned()
    whole = fit(spec(sampling=None), screening()).estimates[1]
    assert (everyone.se, everyone.efficiency, everyone.assays) == pytest.approx((whole.se, 1, 5000))
    assert small.efficiency == pytest.approx(whole.variance / small.se**2)


def test_allocations():
    rows = {how: planned(allocation=how)[0][0] for how in ("optimal", "proportional", "equal")}
    assert rows["proportional"].allocation == {"0": 244, "1": 56}
    assert rows["equal"].allocation == {"0": 150, "1": 150}
    assert rows["equal"].assays == pytest.approx(457 + 150 * (3780 / 4064 + 763 / 936))
    assert rows["optimal"].se < min(rows["equal"].se, rows["proportional"].se)


def test_the_smallest_subcohort_is_the_smallest():
    size = planned()[1].size_for_80_percent
    below, at = planned(subcohort_size=[size - 1, size])[0]
    assert below.power < 0.8 <= at.power
    assert planned(hazard_ratio=1.05)[1].size_for_80_percent is None


def test_replicates_do_not_depend_on_the_number_of_processes():
    runs = [
        plan(PLAN, screening(), replicates=12, seed=seed, jobs=jobs)
        for seed, jobs in ((1, 1), (1, 2), (2, 1))
    ]
    assert runs[0] == runs[1] != runs[2]
    assert runs[0].designs[-1].replicate_se == pytest.approx(runs[0].designs[-1].se)


@pytest.mark.parametrize(
    ("keys", "options", "error", "phrase"),
    [
        ({"plan": {"subcohort_size": 6000}}, {}, DataError, "cannot draw 6,000"),
        ({"plan": {"target": "logpsa"}}, {}, SpecError, "Did you mean 'log_psa'"),
        (
            {"model": {"phase_two": "log_psa", "estimator": "borgan_ii"}},
            {},
            SpecError,
            "Use `design`",
        ),
        ({}, {"replicates": 5}, SpecError, "--seed"),
        ({}, {"seed": 5}, SpecError, "only with `--replicates`"),
    ],
)
def test_refusals(keys, options, error, phrase):
    with pytest.raises(error, match=phrase):
        plan(PLAN | keys, screening(), **options)


def test_a_plan_needs_a_complete_cohort():
    with pytest.raises(DataError, match="complete cohort"):
        plan(PLAN, edited("log_psa", None, pl.col("id") == 3))


def test_a_draw_depends_on_the_seed_and_not_on_the_order_of_rows():
    cohort = screening().select("id", "high_psa")
    first = sample(DRAW, cohort, seed=1).to_frame()
    assert first.equals(
        sample(DRAW, cohort.sample(fraction=1, shuffle=True, seed=3), seed=1).to_frame()
    )
    assert not first.equals(sample(DRAW, cohort, seed=2).to_frame())
    assert dict(first.group_by("high_psa").agg(pl.sum("subcohort")).rows()) == {"0": 120, "1": 80}


def test_every_row_is_as_likely_to_be_drawn():
    keys, cohort = spec(sampling={"strata": [], "subcohort_size": 5}), screening().head(20)
    counts = sum(
        sample(keys, cohort, seed=seed).to_frame()["subcohort"].cast(int) for seed in range(200)
    )
    assert 25 < counts.min() <= counts.max() < 75


def test_the_printed_section_analyses_the_printed_table(cli, study):
    run = cli("sample", study(DRAW), "--seed", 1)
    data = screening().drop("subcohort").join(pl.read_csv(io.StringIO(run.out)), on="id")
    result = fit(spec() | yaml.safe_load(run.err), data)
    assert [stratum.subcohort for stratum in result.strata] == [120, 80]


def test_a_stratum_cannot_give_more_than_it_has():
    with pytest.raises(DataError, match="cannot draw 937 from the stratum '1'"):
        sample(spec(sampling={"subcohort_size": {"0": 9, "1": 937}}), screening(), seed=1)


def test_the_table_joins_back_whatever_its_strata_and_ids(cli, tmp_path):
    data = (
        screening()
        .drop("subcohort")
        .with_columns(
            id=pl.format("-a{}", "id"),
            sign=pl.col("family_history").replace_strict({0: "-", 1: "+"}),
        )
    )
    pyreadstat.write_dta(
        data, tmp_path / "cohort.dta", variable_value_labels={"high_psa": {0: "low", 1: "high"}}
    )
    sizes = {
        "/".join(cell): 20 for cell in product(("low", "high"), "-+", ("(-inf, 65]", "(65, inf)"))
    }
    keys = spec(
        data="cohort.dta",
        derive={"band": "cut(entry_age, [65])"},
        sampling={"strata": ["high_psa", "sign", "band"], "subcohort_size": sizes},
    )
    run = cli(
        "sample", "-", "--seed", 1, "--output", "drawn.csv", "--quiet", stdin=yaml.safe_dump(keys)
    )
    joined = keys | yaml.safe_load(run.err) | {"data": {"path": "cohort.dta", "join": "drawn.csv"}}
    assert fit(joined).counts.subcohort == 160

    record = (tmp_path / "drawn.csv").read_bytes()
    for seed, status in ((1, 0), (2, 2)):
        assert (
            cli("sample", "-", "--seed", seed, "-o", "drawn.csv", stdin=yaml.safe_dump(keys)).status
            == status
        )
    assert (tmp_path / "drawn.csv").read_bytes() == record
