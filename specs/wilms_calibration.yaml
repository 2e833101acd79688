# What calibration gains on real data. The local hospital's reading of the tumour is known for every
# child, and predicts the central one. The credit for the data is in examples/wilms.yaml.
# Run: casecohort compare specs/wilms_calibration.yaml
title: Relapse of Wilms tumour
data: ../examples/wilms.csv
id: id

derive:
  years: days / 365.25
  age_years: age_months / 12
  histology: central_histology
time: years
status: relapse

model:
  phase_one: [stage, age_years]     # known for every child
  phase_two: [histology]            # measured on the cases and the subcohort
  categorical: {stage: 1}           # stage 1 is the reference

sampling:
  subcohort: subcohort

risk:
  interval: [0, 5]
  profiles:
    low: {stage: 1, age_years: 2, histology: favourable}
    high: {stage: 4, age_years: 6, histology: unfavourable}

variants:
  design_weights: {}
  calibrated:
    calibration:
      predictors: [local_histology, stage, age_years]
  whole_cohort:
    sampling: null                  # this study did read every tumour centrally
