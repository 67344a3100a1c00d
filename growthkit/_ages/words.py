"""The sentences of a methods section that all the analyses of length at age share."""

from growthkit._ages.sample import Sample
from growthkit._results.words.citations import cite

CITED_CURVES = {
    "von_bertalanffy": f"von Bertalanffy curve {cite('von Bertalanffy')}",
    "gompertz": f"Gompertz curve {cite('Gompertz')}",
    "logistic": "logistic curve",
    "schnute": f"Schnute curve {cite('Schnute')}",
    "seasonal": f"seasonal von Bertalanffy curve {cite('Somers')}",
}
_ERRORS = {
    "normal": "normal errors of constant variance",
    "lognormal": "lognormal errors, so that the curve is the median length",
    "cv": "normal errors with a constant coefficient of variation",
    "two_cvs": "normal errors whose coefficient of variation was linear in mean length",
}


def how_fitted(opening: str, sample: Sample, method: str = "") -> list[str]:
    """Finish a sentence that opens like "The curve was fitted", and go on to the sampling."""
    if not method:
        method = "maximum likelihood" if sample.by_likelihood else "nonlinear least squares"
    sentences = [f"{opening} by {method}, with {_ERRORS[sample.errors]}.", *sample.sentences]
    if sample.design:
        sentences.append("Standard errors and confidence intervals followed the sampling design.")
    return sentences
