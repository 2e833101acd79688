"""A path starts from the spec's folder, unless that very key was set on the command line."""

import pytest
import yaml
from support import screening, spec


@pytest.fixture
def two_files(tmp_path):
    """`data.csv` has 5,000 rows beside the spec, and 4,000 in the working folder."""
    (tmp_path / "study").mkdir()
    screening().write_csv(tmp_path / "study/data.csv")
    screening().head(4000).write_csv(tmp_path / "data.csv")
    (tmp_path / "study/s.yaml").write_text(
        yaml.safe_dump(spec(data="data.csv", variants={"a": {}}))
    )


@pytest.mark.usefixtures("two_files")
@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ([], 5000),
        (["--set", "title=data.csv"], 5000),
        (["--set", "data.missing=[data.csv]"], 5000),
        (["--set", "variants.b.data=data.csv"], 5000),
        (["--data", "data.csv"], 4000),
        (["--set", "data=data.csv"], 4000),
        (["--set", "data={path: data.csv}"], 4000),
        (["--set", "variants.a.data=data.csv"], 4000),
    ],
)
def test_the_origin_goes_with_the_key(cli, options, rows):
    run = cli("fit", "study/s.yaml", "--variant", "a", *options, "--format", "json")
    assert run.json["flow"]["rows_read"] == rows
