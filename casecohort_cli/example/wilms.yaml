# Relapse in 4,028 children of the National Wilms Tumor Study. The central laboratory's reading of
# the tumour is the costly marker, needed only for the cases and a random subcohort.
#
# Data: Breslow and Chatterjee, Applied Statistics 1999, as `nwtco` in R's survival package (LGPL),
# with the columns renamed.
title: Relapse of Wilms tumour
data: wilms.csv
id: id

derive:
  years: days / 365.25
  age_years: age_months / 12
time: years
status: relapse

model:
  phase_one: [stage, age_years]     # known for every child
  phase_two: [central_histology]    # measured on the cases and the subcohort
  categorical: {stage: 1}           # stage 1 is the reference

sampling:
  subcohort: subcohort

risk:
  interval: [0, 5]
  profiles:
    low: {stage: 1, age_years: 2, central_histology: favourable}
    high: {stage: 4, age_years: 6, central_histology: unfavourable}
