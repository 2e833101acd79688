from datetime import datetime

import polars as pl
import pytest

from casecohort_cli.errors import DataError, SpecError


def values(table, **options):
    return table.column("x", **options).values.to_list()


@pytest.mark.parametrize(
    "blank", ["", " ", "NA", "N/A", "NaN", "NULL", "#N/A", ".", ".A", ".z", " NA ", "nan"]
)
def test_missing_spellings(cells, blank):
    assert values(cells("1.5", blank)) == [1.5, None]
    assert values(cells("male", blank)) == ["male", None]
    assert values(cells("2001-01-31", blank)) == [datetime(2001, 1, 31), None]
    assert cells(blank).column("x").values.dtype == pl.Float64


def test_words_that_are_levels(cells):
    assert values(cells("None", "Na", "K")) == ["None", "Na", "K"]
    assert values(cells("1", "Na")) == [1, None]


def test_listed_missing_values(cells):
    assert values(cells("-9.0", "<LOD", "9", missing=("-9", "<LOD"))) == [None, None, 9]
    assert values(cells("-9", "9", missing=("-9",))) == [None, 9]
    assert values(cells("a", "-9.0", "unknown", missing=("unknown", "-9"))) == ["a", None, None]


@pytest.mark.parametrize(
    ("written", "separator", "read"),
    [
        (["1,234.5", "1,234", "12"], ",", [1234.5, 1234, 12]),
        (["1.234,5", "1.234", "12"], ";", [1234.5, 1234, 12]),
        (["1,234,567", "1,234"], ",", [1234567, 1234]),
        (["1 234,5", "1\u202f000"], ";", [1234.5, 1000]),
        (["1'234.5"], ";", [1234.5]),
        (["12,34,567"], ",", [1234567]),
        (["0,123", "1,234"], ",", [0.123, 1.234]),
        (["1.234", "2.345"], ",", [1.234, 2.345]),
        (["1.234", "2.345"], "\t", [1.234, 2.345]),
        (["1.234", "2.5"], ";", [1.234, 2.5]),
        (["−1.5", "+2", "1e-3", ".5", "1E+02"], ",", [-1.5, 2, 0.001, 0.5, 100]),
        (["1,5E-03"], ";", [0.0015]),
        (["Inf", "-inf", " 1 "], ",", [float("inf"), float("-inf"), 1]),
    ],
)
def test_numbers(cells, written, separator, read):
    assert values(cells(*written, separator=separator)) == read


@pytest.mark.parametrize(
    ("cell", "separator"), [("1,234", ","), ("1,234", ";"), ("1.234", ";"), ("1.234", "\t")]
)
def test_decimals_or_thousands_must_be_settled(cells, cell, separator):
    with pytest.raises(DataError, match=rf"id 2 \(line 3\) has '{cell}'. Set `decimal`"):
        values(cells("7", cell, separator=separator))
    for mark in ".,":
        read = values(cells("7", cell, separator=separator, decimal=mark))
        assert read == [7, 1.234 if mark in cell else 1234]


def test_another_column_settles_the_decimal_mark(table):
    german = table("id;x;y;z\n1;1.234;0,5;1,234\n")
    assert (values(german), german.column("z").values[0]) == ([1234], 1.234)
    assert "1.234 was read as 1234" in str(german.column("x").notices[0])
    assert values(table('id,x,y\n1,"1,234",0.5\n')) == [1234]


def test_a_list_of_codes_does_not_turn_decimals_into_thousands(table):
    with pytest.raises(DataError, match="decimals or thousands"):
        values(table('id,x,codes\n1,1.234,"1,2"\n'))


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (["1.5", "<0.5", "2"], r"has text on 1 row: id 2 \(line 3\) has '<0.5'.*`missing`"),
        (["1.5", "<0.5", "<0.5"], "has '<0.5'"),
        (["1.5", "2.5", "2,5"], r"decimal mark, but not on 1 row: id 3 \(line 4\) has '2,5'"),
        (["1", "2", "1_000"], "has '1_000'"),
        (["male", "female", "9"], r"holds text, but has a number on 1 row: id 3 \(line 4\)"),
        (["1", "2", "3a"], "`model.categorical`"),
        (["a", "#VALUE!"], "spreadsheet error"),
        ([f"{dose} mg" for dose in range(20)], "a unit or a symbol on 20 rows"),
        ([f"{share}%" for share in range(20)], "a unit or a symbol"),
    ],
)
def test_text_among_numbers_is_refused(cells, written, message):
    with pytest.raises(DataError, match=f"^data.csv: column 'x' .*{message}"):
        values(cells(*written))


def test_text_far_down_a_numeric_column(cells):
    table = cells(*["1"] * 20_000, "<0.5")
    table.load(["x"])
    with pytest.raises(DataError, match=r"id 20001 \(line 20002\) has '<0.5'"):
        values(table)


def test_declared_levels_may_mix_numbers_and_text(cells):
    assert values(cells("1", "1.0", "3a"), as_levels=True) == ["1", "1", "3a"]
    assert values(cells("0", "1", "N"), as_levels=True) == ["0", "1", "N"]
    assert values(cells("1", "02"), as_levels=True) == [1, 2]


def test_bands_are_levels(cells):
    assert values(cells("<50", "50-59", "60+")) == ["<50", "50-59", "60+"]


@pytest.mark.parametrize(
    "written", [("TRUE", "false"), ("1.0", "0.0"), ("1", "No"), ("y", "False")]
)
@pytest.mark.parametrize("as_levels", [False, True])
def test_flags_as_numbers(cells, written, as_levels):
    expected = list(written) if as_levels and written == ("1", "No") else [1, 0]
    assert values(cells(*written), as_levels=as_levels) == expected


def test_yes_and_no_are_two_levels_with_no_first(cells):
    column = cells("Yes", "y", "Yes", "YES", "no", "N", "no").column("x")
    assert column.values.dtype == pl.Enum(["no", "Yes"])
    assert (column.values.to_physical().to_list(), column.notices) == ([1] * 4 + [0] * 3, ())


def test_levels_that_differ_by_case_are_one(cells):
    column = cells("Male", "male ", "Male", "female").column("x")
    assert column.values.dtype == pl.Enum(["female", "Male"])
    assert column.values.to_list() == ["Male", "Male", "Male", "female"]
    assert "'Male'/'male'" in str(column.notices[0])


@pytest.mark.parametrize(
    ("written", "read"),
    [
        (["TRUE", "false", "NA"], [1, 0, None]),
        (["yes", "No", "no", "no"], ["yes", "no", "no", "no"]),
        (["male", "male", "Male", "unknown"], ["male", "male", "male", None]),
        (["Inf", "unknown"], [float("inf"), None]),
        (["Jan 3, 2001"], [datetime(2001, 1, 3)]),
    ],
)
def test_common_words_are_read_as_rare_ones_are(table, written, read):
    rows = "".join(f"1;{word}\n" for word in written * 10)
    assert values(table(f"n;x\n{rows}", missing=("unknown",))) == read * 10


def test_genotypes_stay_distinct(cells):
    column = cells("aa", "Aa", "AA").column("x")
    assert column.values.dtype == pl.Enum(["AA", "Aa", "aa"])
    assert "stay distinct" in str(column.notices[0])


def test_levels_that_differ_by_punctuation_are_pointed_out(cells):
    column = cells("non-smoker", "Non smoker", "smoker.", "smoker", "ER+", "ER-").column("x")
    assert len(column.values.dtype.categories) == 6
    assert "punctuation: 'Non smoker'/'non-smoker', 'smoker'/'smoker.'. " in str(column.notices[0])


def test_accents_sort_with_their_letters(cells):
    assert cells("Zürich", "Évry").column("x").values.dtype == pl.Enum(["Évry", "Zürich"])


@pytest.mark.parametrize(
    "written",
    [
        ("2001-01-03", "1999-12-31"),
        ("2001/1/3", "1999/12/31"),
        ("03JAN2001", "31dec1999"),
        ("03JAN2001:00:00:00", "31DEC1999:00:00:00"),
        ("3-Jan-2001", "31 December 1999"),
        ("January 3, 2001", "Dec 31st, 1999"),
        ("03/01/2001", "31/12/1999"),
        ("3.1.2001", "31.12.1999"),
        ("1/3/2001 12:00 AM", "12/31/1999 0:00"),
        ("2001-01-03T00:00:00+01:00", "1999-12-31 00:00:00.000Z"),
    ],
)
def test_dates(cells, written):
    table, expected = cells(*written), [datetime(2001, 1, 3), datetime(1999, 12, 31)]
    assert values(table) == table.dates("x").values.to_list() == expected
    assert table.column("x").values.dtype == pl.Datetime("us")


def test_times_of_day(cells):
    assert values(cells("2001-01-03 1:02:03.5 pm")) == [datetime(2001, 1, 3, 13, 2, 3, 500_000)]


def test_numbers_as_dates(cells):
    packed = cells("20010131", "", "-9", missing=("-9",))
    assert packed.dates("x").values.to_list() == [datetime(2001, 1, 31), None, None]
    assert cells("03012001", date_format="%d%m%Y").dates("x").values[0] == datetime(2001, 1, 3)


def test_day_and_month_must_be_settled(cells):
    with pytest.raises(DataError, match=r"id 2 \(line 3\).*`date_format`.*%d/%m/%Y.*%m/%d/%Y"):
        values(cells("01/01/2001", "03/01/2001"))
    assert values(cells("03/01/2001", date_format="%d/%m/%Y")) == [datetime(2001, 1, 3)]
    assert values(cells("03/01/2001", date_format="%m/%d/%Y")) == [datetime(2001, 3, 1)]


def test_a_format_leaves_iso_columns_alone(cells):
    assert values(cells("2001-01-03", date_format="%d/%m/%Y")) == [datetime(2001, 1, 3)]


def test_two_digit_years_need_a_format_and_are_announced(cells):
    with pytest.raises(DataError, match=r"two-digit year.*`date_format`"):
        values(cells("31/12/55"))
    column = cells("31/12/55", "31/12/99", date_format="%d/%m/%y").column("x")
    assert "read as 1999 to 2055" in str(column.notices[0])


@pytest.mark.parametrize(
    ("written", "options", "message"),
    [
        (["2001-01-03", "2001-01-04", "2001-02-30"], {}, r"id 3 \(line 4\) has '2001-02-30'"),
        (["31/01/2001", "30/01/2001", "01/31/2001"], {}, "1 row: id 3"),
        (["2001-01-03", "2001-01-04", "13/01/2001"], {}, "form of the others on 1 row: id 3"),
        (["2001-01-03", "9999-12-31"], {}, "outside the years.*has 9999-12-31. .*`missing`"),
        (["20011301"], {}, "is not a date"),
        (["soon"], {}, "is not a date.*'soon'"),
        (["01/31/2001"], {"date_format": "%d/%m/%Y"}, "does not fit `date_format`"),
        (["31/01/01"], {"date_format": "%d/%m/%Y"}, "id 1"),
    ],
)
def test_wrong_dates(cells, written, options, message):
    with pytest.raises(DataError, match=f"^data.csv: column 'x' .*{message}"):
        cells(*written, **options).dates("x")


def test_a_stray_word_among_dates_is_not_a_level(cells):
    with pytest.raises(DataError, match="has 'alive'"):
        values(cells("2001-01-03", "2001-01-04", *["alive"] * 5))
    with pytest.raises(DataError, match="has 'alive'"):
        values(cells("2001-01-03", "alive"))


@pytest.mark.parametrize("date_format", ["dd/mm/yyyy", "%Q", "%d/%m", "%Y-%d"])
def test_a_wrong_date_format(cells, date_format):
    with pytest.raises(SpecError, match="`date_format`"):
        cells("03/01/2001", date_format=date_format).dates("x")
