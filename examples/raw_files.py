"""Write cohort.dta and lab.xlsx: a simulated study, as untidy as real ones are.

Doubling CRP multiplies the hazard of a heart attack by 1.4. docs/raw-files.md analyses the files.
"""

from datetime import date

import numpy as np
import polars as pl
import pyreadstat

PEOPLE = 6000
SUBCOHORT = 600
DETECTION_LIMIT = 0.3
STUDY_END = (date(2019, 12, 31) - date(1970, 1, 1)).days
YEAR = 365.25

random = np.random.RandomState(1)


def dates(days, where=True):
    """Days since 1970 as dates, blank except `where`."""
    known = np.where(where, np.round(days), np.nan)
    return pl.Series(known, nan_to_null=True).cast(pl.Int32).cast(pl.Date)


recruited = (date(2006, 1, 1) - date(1970, 1, 1)).days + random.randint(0, 1400, PEOPLE)
age = random.uniform(45, 70, PEOPLE).round(1)
smoking = random.choice(3, PEOPLE, p=[0.5, 0.3, 0.2])
log2_crp = random.normal(0.3 + 0.3 * smoking, 1.4)

rate = 0.0035 * np.exp(np.log(1.4) * log2_crp + 0.05 * (age - 57) + 0.3 * smoking)
attack = recruited + np.ceil(random.exponential(YEAR / rate))
death = recruited + np.ceil(random.exponential(YEAR / (0.008 * np.exp(0.08 * (age - 57)))))
lost = recruited + np.ceil(random.exponential(YEAR / 0.004, PEOPLE))
prevalent = random.rand(PEOPLE) < 0.02
attack[prevalent] = recruited[prevalent] - random.randint(30, 3000, prevalent.sum())

end = np.minimum.reduce([death, lost, np.full(PEOPLE, STUDY_END)])
member = random.permutation(PEOPLE) < SUBCOHORT
ids = 100_001 + np.arange(PEOPLE)

cohort = pl.DataFrame(
    {
        "pid": ids,
        "age": age,
        "smoke": np.where(random.rand(PEOPLE) < 0.01, -3, smoking),
        "d_recruit": dates(recruited),
        "d_mi": dates(attack, attack <= end),
        "d_death": dates(death, death == end),
        "d_lost": dates(lost, lost == end),
        "d_end": dates(np.full(PEOPLE, STUDY_END)),
        "subcohort": member.astype(int),
    }
)
pyreadstat.write_dta(
    cohort,
    "cohort.dta",
    column_labels={"age": "Age at recruitment", "smoke": "Smoking"},
    variable_value_labels={"smoke": {-3: "Refused", 0: "Never", 1: "Former", 2: "Current"}},
)

# The laboratory measured the subcohort and the new cases, and a few samples twice.
measured = np.flatnonzero(member | ((attack <= end) & ~prevalent))
samples = np.concatenate([measured, measured[::60]])
crp = 2 ** (log2_crp[samples] + random.normal(0, 0.05, len(samples)))
results = [f"{value:.2f}" if value >= DETECTION_LIMIT else "<LOD" for value in crp]
pl.DataFrame({"SampleID": ids[samples], "CRP": results}).write_excel("lab.xlsx")
