"""`sample`: draw a subcohort, or each case's controls."""

from dataclasses import replace

import numpy as np

from casecohort_cli.planning.drawing import draw, drawable
from casecohort_cli.planning.drawing_controls import draw_controls
from casecohort_cli.results.plan import Sample
from casecohort_cli.runtime.arguments import whole_number
from casecohort_cli.runtime.inputs import Inputs
from casecohort_cli.spec.load import SpecLike


def sample(
    spec: SpecLike, data: object | None = None, *, seed: int, variant: str | None = None
) -> Sample:
    """Draw `sampling.subcohort_size` rows, or `sampling.controls_per_case` for each case.

    With an `id`, the order of the rows does not matter.

    Args:
        spec: As for `fit`. The columns that are not measured yet need not exist.
        data: A path or a frame, in place of the spec's data file.
        seed: The same seed gives the same draw.
        variant: The name of one of the spec's variants.

    Example:
        sample("study.yaml", seed=1).to_frame()
    """
    inputs = Inputs(data)
    random = np.random.default_rng(whole_number(seed, "seed", 0))
    with inputs.open(drawable(inputs.spec(spec).variant(variant))) as run:
        sampling = run.reader.spec.sampling
        assert sampling is not None  # `drawable` sees to it
        drawn = run.noted(
            (draw_controls if sampling.nested else draw)(run.reader, sampling, random)
        )
        exclusions = run.reader.data.eligibility.steps
        return replace(drawn, exclusions=exclusions, notices=run.stored_notices)
