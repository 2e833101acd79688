"""Marker files, and blocks of markers as matrices."""

import gzip
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from casecohort_cli.errors import DataError, SpecError
from casecohort_cli.tables import Annotation, ColumnRule, Source, open_table

COHORT = pl.DataFrame({"id": [5, 3, 9, 1]})
# Written out from PLINK's description of the format: two bits a person, from the lowest.
# 00 is two copies of the first allele, 10 one, 11 none, and 01 missing.
BED = bytes([0x6C, 0x1B, 0x01, 0b01_11_10_00, 0b10, 0b00_00_11_11, 0b01])
BIM = "1\trs1\t0\t100\tA\tG\nX\t.\t0\t200\tC\tT\n"
FAM = "".join(f"f {id} 0 0 1 -9\n" for id in range(1, 6))
ADAT = (
    "!Checksum\tabc\n^HEADER\n!Version\t1.2\n^COL_DATA\n^ROW_DATA\n^TABLE_BEGIN\n"
    '\t\tSeqId\t10000-28\t2-7_3\n\t\tTarget\tCRBB2\t5" kinase\n\t\tUniProt\tP43320\t\n'
    "SampleId\tSampleType\t\t\t\n"
    "3\tSample\t\t1.5\t2\nC\tCalibrator\t\t9\t9\nC\tBuffer\t\t0\t0\n5\tSample\t\t3.5\tNA\n"
)
TRANSPOSED = "probe,1,3,5\ncg1,0.1,0.3,0.5\ncg2,1,NA,\n"


def join(source, **options):
    return open_table(Source("cohort"), [source], "id", COHORT, **options)


def values(table, name):
    return table.column(name).values.to_list()


@pytest.fixture
def plink(write):
    def plink(bed=BED, bim=BIM, fam=FAM):
        write(bim, "g.bim")
        write(fam, "g.fam")
        return join(write(bed, "g.bed"))

    return plink


def test_a_bed_file(plink):
    table = plink()
    assert table.names == ("id", "rs1", "X:200")
    assert values(table, "rs1") == [1, 0, None, 2]
    (block,) = table.matrices(["X:200", "rs1"], [3, 0, 2], 16)
    np.testing.assert_array_equal(block.values, [[0, 2], [np.nan, 1], [np.nan, np.nan]])
    assert table.annotations(["rs1", "id"]) == [Annotation("1", 100, "A", "G"), Annotation()]
    assert list(table.hashes())[1:] == ["g.bed", "g.bim", "g.fam"]


def test_variants_that_share_a_name(plink):
    table = plink(bim=BIM.replace(".", "rs1"))
    assert (table.names[1:], table.notices[0].code) == (("rs1_A", "rs1_C"), "variants_renamed")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bed": BED[:-1]}, "has 6 bytes, but 2 variants in g.bim and 5 samples in g.fam need 7"),
        ({"bim": BIM + BIM}, "has 7 bytes, but 4 variants"),
        ({"bed": BED[:-1] + b"\x0d"}, "holds genotypes for more than the 5 samples"),
        ({"bim": BIM[:-4]}, "g.bim: line 2 does not have the 6 fields"),
        ({"fam": FAM.replace("f 2", "f 1")}, r"repeats 1 id: id 1 \(line 1 of the .fam"),
        ({"bed": b"\x6c\x1b\x00abcd"}, "old layout"),
        ({"bed": b"\x6c\x1b\x10abcd"}, ".pgen"),
        ({"bed": b"chr1\t1\t2\n"}, "cannot be read as a PLINK .bed file"),
    ],
)
def test_a_wrong_plink_set(plink, change, message):
    with pytest.raises(DataError, match=message):
        plink(**change)


def test_what_a_bed_file_needs(plink, monkeypatch):
    monkeypatch.setitem(sys.modules, "bed_reader", None)
    with pytest.raises(DataError, match="pip install bed-reader"):
        plink().column("rs1")
    with pytest.raises(DataError, match=r"Name its .bed file"):
        join(Source("g.bim"))
    Path("g.fam").unlink()
    with pytest.raises(DataError, match=r"g\.fam: there is no such file"):
        join(Source("g.bed"))


@pytest.mark.parametrize("mark", [" ", "\t"])
def test_a_raw_file(write, mark):
    raw = "FID IID PAT MAT SEX PHENOTYPE rs1_A 1:9:C:T_T(/C)\nf 3 0 0 1 -9 NA 2\nf 5 0 0 1 -9 1 0\n"
    table = join(write(raw.replace(" ", mark), "g.raw"))
    assert values(table, "rs1_A") == [1, None, None, None]
    assert table.annotations(table.names[-2:]) == [
        Annotation(counted_allele="A"),
        Annotation("1", 9, "T", "C"),
    ]
    for cut in (2, 3, 5):
        with pytest.raises(DataError, match="truncated"):
            join(write(raw.replace(" ", mark)[:-cut], "g.raw"))


@pytest.mark.parametrize("text", [ADAT, ADAT.replace("\n", "\r\n"), ADAT.replace("2\nC", "2\n\nC")])
def test_an_adat_file(write, text):
    table = join(write(text, "plasma.adat"))
    assert table.names == ("id", "SampleType", "seq.10000.28", "seq.2.7")
    assert values(table, "seq.10000.28") == [3.5, 1.5, None, None]
    assert table.annotations(table.names[2:]) == [
        Annotation(protein="CRBB2", uniprot="P43320"),
        Annotation(protein='5" kinase'),
    ]
    (notice,) = table.notices
    assert "(Buffer, Calibrator) on 2 rows" in notice.text


def test_an_adat_file_cut_anywhere_is_not_taken_in_silence(write):
    for length in range(1, len(ADAT)):
        if ADAT[length - 1] != "\n" or length < ADAT.index("3\tSample"):
            try:
                notices = join(write(ADAT[:length], "plasma.adat")).notices
            except DataError:
                continue
            assert "may_be_truncated" in [notice.code for notice in notices]


@pytest.mark.parametrize(
    "text",
    [
        TRANSPOSED,
        TRANSPOSED.rstrip(),
        TRANSPOSED.replace("probe", ""),
        TRANSPOSED.replace("probe,", "").replace(",", "\t"),
        TRANSPOSED.replace(",\n", ",NA\n").replace(",", " "),
        TRANSPOSED.replace(",", ";").replace(".", ","),
        TRANSPOSED.replace(",", " , "),
        TRANSPOSED.replace("\n", "\r\n\r\n"),
        TRANSPOSED.replace("\n", "\r"),
        TRANSPOSED.replace("\n", ",\n"),
        TRANSPOSED.replace("cg1,0.1", '"cg1","0.1"').replace("cg2", '"cg2"'),
        "Betas\n" + TRANSPOSED,
        TRANSPOSED.encode("utf-8-sig"),
        TRANSPOSED.encode("utf-16"),
        gzip.compress(TRANSPOSED.encode(), mtime=0),
    ],
    ids=lambda text: repr(text)[:40],
)
def test_a_transposed_file(write, text):
    table = join(write(text, transposed=True))
    assert table.names == ("id", "cg1", "cg2")
    assert values(table, "cg2") == [None, None, None, 1]
    assert values(table, "cg1") == [0.5, 0.3, None, 0.1]


def test_a_transposed_table_with_facts_about_its_markers(write):
    frame = pl.DataFrame({"name": ["a", "b"], "CHR": [1, 2], "pos": [10, 20], "note": ["x", "y"]})
    frame = frame.with_columns(pl.Series("3", [1.5, 2.5]), pl.Series("5", [None, 4]))
    frame.write_csv("m.csv")
    frame.write_parquet("m.parquet")
    frame.write_excel("m.xlsx")
    for path in ("m.csv", "m.parquet", "m.xlsx"):
        table = join(Source(path, transposed=True))
        assert values(table, "b") == [4, 2.5, None, None]
        assert table.annotations(["b"]) == [Annotation("2", 20)]
        assert [notice.code for notice in table.notices] == ["not_people"]


def test_faults_in_a_transposed_file(write):
    with pytest.raises(DataError, match="line 4 has 3 cells where 4 are expected"):
        join(write(TRANSPOSED + "cg3,1,2", transposed=True))
    with pytest.raises(DataError, match="truncated or damaged"):
        join(write(gzip.compress(TRANSPOSED.encode())[:-9], transposed=True))
    with pytest.raises(DataError, match=r"id 3 \(line 4, column 3\) has '<2'"):
        join(write(TRANSPOSED + "cg3,1,<2,3\n", transposed=True)).column("cg3")
    with pytest.raises(DataError, match=r"repeats 1 id: id 1 \(column 2, column 4\)"):
        join(write(TRANSPOSED.replace(",5", ",1"), transposed=True))
    with pytest.raises(DataError, match="`transposed: true`"):
        join(write(TRANSPOSED))
    with pytest.raises(SpecError, match="`id` does not apply"):
        join(write(TRANSPOSED, transposed=True, id="probe"))


CELLS = st.lists(
    st.sampled_from([None, np.nan, np.inf, -9, 0, 1, 5.7, 0.1]), min_size=6, max_size=6
)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    cells=st.lists(CELLS, min_size=3, max_size=3),
    repeats=st.sampled_from(["mean", "first", "last"]),
    missing=st.sampled_from([(), ("-9", "5.7")]),
    rows=st.lists(st.integers(0, 3), max_size=5),
)
def test_a_matrix_has_what_each_column_has(tmp_path_factory, cells, repeats, missing, rows):
    kinds = {"a": pl.Float64, "b": pl.Float32, "c": pl.Float64}
    lab = pl.DataFrame(dict(zip(kinds, cells, strict=True)), schema=kinds, strict=False)
    path = tmp_path_factory.getbasetemp() / "lab.parquet"
    lab.with_columns(id=pl.Series([3, 1, 3, 8, 5, 3])).write_parquet(path)
    source = Source(str(path), repeats=repeats, missing=missing)
    table = join(source, rules=[ColumnRule("c", replace=(("0.1", "2"),))])
    for block in table.matrices(["c", "a", "b"], rows, 2):
        for name, found in zip(block.names, block.values.T, strict=True):
            expected = table.column(name).values.to_numpy()[rows]
            np.testing.assert_allclose(found, expected, rtol=1e-15, atol=1e-15)


def test_only_odd_markers_are_judged_one_by_one():
    odd = {"text": ["a", "b", "a", "b"], "infinite": [1, np.inf, 2, 3], "coded": [1, 2, 999, 999]}
    frame = pl.DataFrame({"plain": [1.5, None, 3, 4], **odd}, strict=False)
    (block,) = open_table(Source("-"), frame=frame).matrices(frame.columns, range(4), 16)
    assert list(block.judged) == [1, 2, 3]
    assert np.isnan(block.values[:, 1]).all()
    assert block.column(0).values.to_list() == [1.5, None, 3, 4]
    assert block.column(3).notices[0].code == "suspected_missing_code"
