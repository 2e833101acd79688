"""`pool` against algebra, on every kind of stored result, and what it must refuse."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy import stats
from support import ROOT, screening, spec

from casecohort_cli import DataError, SpecError, compare, fit, load_result, pool, scan

FORMAT_1 = ROOT / "tests/fixtures/format_1"
CENTRES = ("east", "north", "south")
BASE = {"data": "unused.csv", "inference": "wald"}


@cache
def cohort(centre):
    return screening().filter(centre=centre)


def fitted(centre, **changes):
    return fit(spec(**BASE | changes), cohort(centre))


def term(text, **model):
    return {"model": {"phase_two": [text], **model}}


@cache
def scanned(centre, text="marker"):
    return scan(spec(**BASE, scan={"markers": "protein_*", "term": text}), cohort(centre), jobs=1)


def rows(result, kind, name="log_psa"):
    return [row for row in result.estimates if (row.kind, row.name) == (kind, name)]


def codes(result):
    return {notice.code for notice in result.notices}


def test_the_fixed_effect_and_cochrans_q():
    results = {centre: fitted(centre) for centre in CENTRES}
    own = [rows(one, "log_relative_hazard")[0] for one in results.values()]
    y, v = np.array([(row.estimate, row.variance) for row in own]).T
    mean = np.average(y, weights=1 / v)
    pooled = pool(results)
    (fixed,) = rows(pooled, "pooled_fixed")
    assert (fixed.estimate, fixed.variance) == pytest.approx((mean, 1 / (1 / v).sum()))
    assert fixed.cases == sum(one.counts.cases for one in results.values())
    assert [row.level for row in rows(pooled, "log_relative_hazard")] == list(CENTRES)
    q = ((y - mean) ** 2 / v).sum()
    test = pooled.tests[-1]
    assert (test.statistic, test.df, test.p_value) == pytest.approx((q, 2, stats.chi2.sf(q, 2)))
    assert codes(pooled) <= {"pooled_results_warned"}


def test_levels_in_another_order_are_matched_by_name_and_tested_jointly():
    smoking = term("smoking", categorical={"smoking": "never"})
    order = {"smoking": {"levels": ["never", "former", "current"]}}
    results = [fitted("east", **smoking), fitted("north", **smoking, columns=order)]
    assert results[0].covariance.names != results[1].covariance.names
    gap = np.zeros(2)
    covariance = np.zeros((2, 2))
    for sign, result in zip((1, -1), results, strict=True):
        places = [result.covariance.names.index(f"smoking={x}") for x in ("former", "current")]
        gap += sign * np.array([result.estimates[place].estimate for place in places])
        covariance += np.array(result.covariance.design)[np.ix_(places, places)]
    (test,) = pool(results, exposure="smoking").tests
    assert (test.statistic, test.df) == pytest.approx((gap @ np.linalg.solve(covariance, gap), 2))


def test_a_level_without_cases_in_one_result_is_pooled_over_the_others():
    race = term("race", categorical={"race": "white"})
    spared = pl.when(pl.col("race") == "other").then(0).otherwise("status")
    lacking = fit(spec(**BASE | race), cohort("west").with_columns(status=spared))
    pooled = pool([lacking, fitted("east", **race), fitted("north", **race)], exposure="race")
    assert "lacks" in rows(pooled, "log_relative_hazard", "race=other")[0].error
    assert pooled.tests[0].df == 3


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (term("race", categorical={"race": "white"}), term("race")),
        (term("high_psa"), term("high_psa", categorical=["high_psa"])),
        (term("log_psa"), term("per_sd(log_psa)")),
        (term("quantiles(log_psa, 3)"), term("quantiles(log_psa, 2)")),
        (term("spline(log_psa, 2)"), term("spline(log_psa, 2)")),
    ],
    ids=["reference", "kind", "transform", "groups", "knots"],
)
def test_a_term_whose_coding_differs_is_refused_and_can_be_left_out(first, second):
    results = [fitted("east", **first), fitted("north", **second)]
    with pytest.raises(DataError, match=r"coding .* differs"):
        pool(results)
    assert {row.name for row in pool(results, exposure="family_history").estimates} == {
        "family_history"
    }


@pytest.mark.parametrize(
    ("first", "second", "code"),
    [
        (term("per_sd(log_psa)"), term("per_sd( log_psa )"), "pooled_sds_differ"),
        (term("quantiles(log_psa, 2)"), term("quantiles(log_psa, 2)"), "pooled_cut_points_differ"),
        (
            term("x") | {"derive": {"x": "log_psa"}},
            term("x") | {"derive": {"x": "log_psa / log(2)"}},
            "pooled_derivations_differ",
        ),
        ({}, {"model": {"phase_one": ["smoking"]}}, "pooled_adjusters_differ"),
        ({}, {"status": {"column": "cause", "event": 1}}, "pooled_outcomes_differ"),
        ({}, {"confidence": 0.9}, "pooled_confidence_differs"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_may_differ_in_meaning_draws_a_warning(first, second, code):
    pooled = pool([fitted("east", **first), fitted("north", **second)])
    assert code in codes(pooled)
    assert all(row.estimate is not None for row in pooled.estimates if row.name != "smoking")


def test_nobody_counts_twice():
    east = fitted("east")
    with pytest.raises(DataError, match="same result"):
        pool([east, fitted("north"), east.to_dict()])
    with pytest.raises(DataError, match="same people"):
        pool([east, fitted("east", model={"phase_one": []})])
    with pytest.raises(DataError, match="same result"):
        pool([scanned("east"), scanned("east")])


def test_the_variants_of_one_comparison_are_pooled_if_they_are_different_people():
    variants = {centre: {"subgroup": f"centre == '{centre}'"} for centre in CENTRES}
    pooled = pool([compare(spec(**BASE, variants=variants), screening())])
    assert [row.level for row in rows(pooled, "log_relative_hazard")] == list(CENTRES)
    assert "pooled_from_one_file" in codes(pooled)


def test_comparisons_are_pooled_variant_by_variant():
    variants = {"crude": {"model": {"phase_one": []}}, "adjusted": {}}
    study = spec(**BASE, exposure="log_psa", variants=variants)
    comparisons = [compare(study, cohort(centre)) for centre in CENTRES[:2]]
    comparisons.append(compare(study | {"variants": {"crude": variants["crude"]}}, cohort("south")))
    pooled = pool(comparisons)
    crude, adjusted = rows(pooled, "pooled_fixed")
    (expected,) = rows(pool([fitted("east"), fitted("north")]), "pooled_fixed")
    assert (adjusted.variant, adjusted.estimate) == ("adjusted", expected.estimate)
    assert crude.cases > adjusted.cases
    assert "lacks the variant" in rows(pooled, "log_relative_hazard")[-1].error
    with pytest.raises(SpecError, match="--variant"):
        pool([comparisons[0], fitted("south")])
    assert rows(pool([comparisons[0], fitted("south")], variant="adjusted"), "pooled_fixed")


def test_results_of_format_1_are_pooled_with_new_ones():
    new = fitted("east")
    for old, variant in (("fit.json", None), ("compare.json", "classic")):
        pooled = pool([FORMAT_1 / old, new], variant=variant, exposure="family_history")
        stored = load_result(FORMAT_1 / old)
        stored = stored.results[variant] if variant else stored
        (own,) = rows(stored, "log_relative_hazard", "family_history")
        first = rows(pooled, "log_relative_hazard", "family_history")[0]
        assert (first.estimate, first.upper) == pytest.approx((own.estimate, own.upper))
        assert pooled.confidence == 0.9
    derive = {"white": "race == 'white'"}
    markers = scan(spec(**BASE, derive=derive, scan={"markers": "white"}), cohort("east"), jobs=1)
    renamed = json.loads(json.dumps(markers.to_dict()).replace('"base"', '"classic"'))
    frame = pool([FORMAT_1 / "scan.json", renamed], variant="classic").to_frame()
    assert frame["marker"].to_list() == ["white", "white", "black"]
    assert frame["error"].is_null().to_list() == [True, True, False]


def test_corrected_results_keep_their_degrees_of_freedom():
    results = [fitted(centre, inference="small_sample") for centre in CENTRES]
    pooled = pool(results, exposure="log_psa")
    own = rows(pooled, "log_relative_hazard")
    (fixed,) = rows(pooled, "pooled_fixed")
    assert fixed.df == pytest.approx(
        1 / sum((fixed.variance / r.variance) ** 2 / r.df for r in own)
    )
    assert pooled.tests[0].denominator_df is not None


def test_scans_give_what_each_markers_fits_give():
    frame = pool([scanned(centre) for centre in CENTRES]).to_frame()
    model = {"phase_two": ["log_psa", "protein_2"]}
    fits = pool([fitted(centre, model=model) for centre in CENTRES], exposure="protein_2")
    assert frame.height == 16
    for kind in ("pooled_fixed", "pooled_random"):
        (expected,) = rows(fits, kind, "protein_2")
        (found,) = frame.filter(marker="protein_2", kind=kind).to_dicts()
        for field in ("estimate", "variance", "p_value", "tau2", "i2", "cases"):
            assert found[field] == pytest.approx(getattr(expected, field), rel=1e-5, abs=1e-9)
        assert found["interaction_p_value"] == pytest.approx(fits.tests[0].p_value, rel=1e-5)
        of_kind = frame.filter(kind=kind)
        assert of_kind["q_value"].to_numpy() == pytest.approx(
            stats.false_discovery_control(of_kind["p_value"])
        )


def test_scans_that_count_opposite_alleles_are_turned_one_way():
    def counting(result, counted, other, sign=1):
        alleles = {
            "counted_allele": pl.Series(list(counted)),
            "other_allele": pl.Series(list(other)),
        }
        return replace(
            result, frame=result.frame.with_columns(pl.col("estimate") * sign, **alleles)
        )

    east = counting(scanned("east"), "A" * 8, "G" * 8)
    north = counting(scanned("north"), "G" * 7 + "A", "A" * 7 + "C", sign=-1)
    pooled = pool([east, north])
    expected = pool([scanned("east"), scanned("north")]).frame["estimate"][:14]
    assert pooled.frame["estimate"].to_list() == [*expected, None]
    assert "different alleles" in pooled.frame["error"][-1]
    assert "pooled_alleles_swapped" in codes(pooled)


def test_what_cannot_be_pooled():
    east = scanned("east")
    with pytest.raises(DataError, match="coding of the markers differs"):
        pool([east, scanned("north", "per_sd(marker)")])
    with pytest.raises(DataError, match="scans with scans"):
        pool([east, fitted("north")])
    with pytest.raises(DataError, match="one shard"):
        pool([east, FORMAT_1 / "shard_2.json"])
    with pytest.raises(DataError, match="cannot be pooled"):
        pool([FORMAT_1 / "plan.json", FORMAT_1 / "fit.json"])
    with pytest.raises(SpecError, match="two results"):
        pool([east])
    edited = fitted("east").to_dict()
    edited["estimates"][0]["variance"] /= 2
    with pytest.raises(DataError, match="damaged"):
        pool([edited, fitted("north")])
    del edited["provenance"]["spec"]["data"]
    with pytest.raises(DataError, match="its spec lacks"):
        pool([edited, fitted("north")])


@pytest.mark.parametrize("make", [fitted, scanned])
def test_every_format(make, cli, tmp_path):
    for centre in CENTRES:
        (tmp_path / f"{centre}.json").write_text(json.dumps(make(centre).to_dict()))
    command = ("pool", *(f"{centre}.json" for centre in CENTRES))
    stored = cli(*command, "--format", "json").json
    assert load_result(stored).to_dict() == stored
    assert "north" in cli(*command).out
    assert "pooled_random" in cli(*command, "--format", "csv").out
    html = cli(*command, "--format", "html").out
    assert all(words in html for words in ("Save as SVG", "restricted maximum likelihood"))
    assert cli(*command, "--output", "pooled.xlsx").status == 0
    assert "is an input" in cli(*command, "--output", "east.json").err
