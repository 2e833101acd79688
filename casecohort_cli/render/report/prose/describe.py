"""The methods of `describe`."""

from casecohort_cli.render.describe_sections import weights_phrase
from casecohort_cli.render.report.prose import design
from casecohort_cli.results.characteristics import Characteristics


def describe_sentences(described: Characteristics) -> list[str]:
    """How the sample was drawn, and how it stands for the cohort if it has to."""
    spec = described.provenance.spec
    sentences = [*design.sampling(spec, described.counts.subcohort)]
    if any(row.weighted for row in described.estimates):
        sentences.append(
            "A characteristic that was not known for everyone was described for the cohort by "
            f"weighting the sample by {weights_phrase(described)}."
        )
        sentences += design.calibration(spec)
        sentences.append("All other summaries were unweighted.")
    if described.method.imputation:
        count = described.method.imputation.count
        sentences.append(f"Each summary was averaged over {count} imputed data sets.")
    return [*sentences, f"The analysis used casecohort {described.provenance.version}."]
