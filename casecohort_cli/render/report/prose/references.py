"""The works that a methods paragraph can cite."""

from casecohort_cli.render.report.document import Reference

BARLOW = Reference(
    "Barlow 1994",
    "Barlow WE. Robust variance estimation for the case-cohort design. "
    "Biometrics 1994;50:1064–1072.",
)
BARNARD_RUBIN = Reference(
    "Barnard and Rubin 1999",
    "Barnard J, Rubin DB. Small-sample degrees of freedom with multiple imputation. "
    "Biometrika 1999;86:948–955.",
)
BENJAMINI_HOCHBERG = Reference(
    "Benjamini and Hochberg 1995",
    "Benjamini Y, Hochberg Y. Controlling the false discovery rate: a practical and powerful "
    "approach to multiple testing. Journal of the Royal Statistical Society, Series B "
    "1995;57:289–300.",
    "10.1111/j.2517-6161.1995.tb02031.x",
)
BORGAN = Reference(
    "Borgan et al. 2000",
    "Borgan Ø, Langholz B, Samuelsen SO, Goldstein L, Pogoda J. Exposure stratified case-cohort "
    "designs. Lifetime Data Analysis 2000;6:39–58.",
    "10.1023/A:1009661900674",
)
BRESLOW_TIES = Reference(
    "Breslow 1974",
    "Breslow N. Covariance analysis of censored survival data. Biometrics 1974;30:89–99.",
    "10.2307/2529620",
)
BRESLOW_CALIBRATION = Reference(
    "Breslow et al. 2009",
    "Breslow NE, Lumley T, Ballantyne CM, Chambless LE, Kulich M. Improved Horvitz-Thompson "
    "estimation of model parameters from two-phase stratified samples: applications in "
    "epidemiology. Statistics in Biosciences 2009;1:32–49.",
    "10.1007/s12561-009-9001-6",
)
COX = Reference(
    "Cox 1972",
    "Cox DR. Regression models and life-tables (with discussion). Journal of the Royal "
    "Statistical Society, Series B 1972;34:187–220.",
    "10.1111/j.2517-6161.1972.tb00899.x",
)
EFRON = Reference(
    "Efron 1977",
    "Efron B. The efficiency of Cox’s likelihood function for censored data. Journal of the "
    "American Statistical Association 1977;72:557–565.",
    "10.1080/01621459.1977.10480613",
)
ETIEVANT_GAIL = Reference(
    "Etiévant and Gail 2024",
    "Etiévant L, Gail MH. Cox model inference for relative hazard and pure risk from stratified "
    "weight-calibrated case-cohort data. Lifetime Data Analysis 2024;30:572–599.",
    "10.1007/s10985-024-09621-2",
)
LI_RAGHUNATHAN_RUBIN = Reference(
    "Li et al. 1991",
    "Li KH, Raghunathan TE, Rubin DB. Large-sample significance levels from multiply imputed data "
    "using moment-based statistics and an F reference distribution. Journal of the American "
    "Statistical Association 1991;86:1065–1073.",
)
LIN_YING = Reference(
    "Lin and Ying 1993",
    "Lin DY, Ying Z. Cox regression with incomplete covariate measurements. Journal of the "
    "American Statistical Association 1993;88:1341–1349.",
)
PRENTICE = Reference(
    "Prentice 1986",
    "Prentice RL. A case-cohort design for epidemiologic cohort studies and disease prevention "
    "trials. Biometrika 1986;73:1–11.",
    "10.1093/biomet/73.1.1",
)
RUBIN = Reference(
    "Rubin 1987",
    "Rubin DB. Multiple Imputation for Nonresponse in Surveys. New York: Wiley; 1987.",
)
SAMUELSEN = Reference(
    "Samuelsen 1997",
    "Samuelsen SO. A pseudolikelihood approach to analysis of nested case-control studies. "
    "Biometrika 1997;84:379–394.",
    "10.1093/biomet/84.2.379",
)
SELF_PRENTICE = Reference(
    "Self and Prentice 1988",
    "Self SG, Prentice RL. Asymptotic distribution theory and efficiency results for case-cohort "
    "studies. Annals of Statistics 1988;16:64–81.",
    "10.1214/aos/1176350691",
)
SHIN = Reference(
    "Shin et al. 2020",
    "Shin YE, Pfeiffer RM, Graubard BI, Gail MH. Weight calibration to improve the efficiency of "
    "pure risk estimates from case-control samples nested in a cohort. "
    "Biometrics 2020;76:1087–1097.",
)
STOER_SAMUELSEN = Reference(
    "Støer and Samuelsen 2012",
    "Støer NC, Samuelsen SO. Comparison of estimators in nested case-control studies with "
    "multiple outcomes. Lifetime Data Analysis 2012;18:261–283.",
)
THOMAS = Reference(
    "Thomas 1977",
    "Thomas DC. Addendum to: Liddell FDK, McDonald JC, Thomas DC. Methods of cohort analysis: "
    "appraisal by application to asbestos mining. Journal of the Royal Statistical Society, "
    "Series A 1977;140:469–491.",
)
VIECHTBAUER = Reference(
    "Viechtbauer 2005",
    "Viechtbauer W. Bias and efficiency of meta-analytic variance estimators in the "
    "random-effects model. Journal of Educational and Behavioral Statistics 2005;30:261–293.",
    "10.3102/10769986030003261",
)

_ALL = (
    BARLOW,
    BARNARD_RUBIN,
    BENJAMINI_HOCHBERG,
    BORGAN,
    BRESLOW_TIES,
    BRESLOW_CALIBRATION,
    COX,
    EFRON,
    ETIEVANT_GAIL,
    LI_RAGHUNATHAN_RUBIN,
    LIN_YING,
    PRENTICE,
    RUBIN,
    SAMUELSEN,
    SELF_PRENTICE,
    SHIN,
    STOER_SAMUELSEN,
    THOMAS,
    VIECHTBAUER,
)


def cited_in(text: str) -> list[Reference]:
    """The references whose labels the text holds."""
    return [reference for reference in _ALL if reference.label in text]
