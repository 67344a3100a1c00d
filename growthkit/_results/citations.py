"""The sources that more than one method cites in its report."""

BRINKMAN = (
    "Brinkman, A. G. (1993). Estimation of length and weight growth parameters in populations "
    "with a discrete reproduction characteristic. IBN Research Report 93/5."
)
PRAJNESHU = (
    "Prajneshu, Ghosh, H. and Pandey, N. N. Fitting of von Bertalanffy growth model: stochastic "
    "differential equation approach."
)
