"""What the workbench offers: its methods, and the controls that each one reads."""

from collections.abc import Mapping
from dataclasses import field
from typing import Any

from growthkit._input.types import immutable
from growthkit._numerics.curves import CURVES

Choices = Mapping[str, Any]  # the value of each of the form's controls


@immutable
class Method:
    """`columns` are needed, in order; `extras` may be left out. Names match the controls'."""

    function: str
    columns: tuple[str, ...]
    options: tuple[str, ...] = ()
    extras: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()  # the first is what the manual recommends

    @property
    def corrects_age(self) -> bool:
        return "age" in self.columns and self.function not in ("fit_ar1", "age_length_key")

    @property
    def counts_by_age(self) -> bool:
        """Whether a row with a count could be a mean, or so many fish of one age and length."""
        return "age" in self.columns and self.function != "fit_ar1"


_ALL = ("profile", "wald", "robust", "bootstrap")
_LINES = ("wald", "robust", "bootstrap")
_AGED = ("age", "length")
_TIMED = ("time", "length")
_TAG = ("individual",)
COVARIATES = ("covariate", "covariate_2")
_DATED = ("date", "count")
_HELD = ("hold_linf", "hold_k")
_PRIOR = ("prior_linf", "prior_linf_sd")
_DESIGN = ("errors", "stratified", "min_length", "max_length", "hold_l0")
_CURVE = ("model", *_DESIGN, *_HELD, "hold_t0")
_BINS = ("labels", "bin_width")
_SIZES = ("classes", "spread", "open_ends", *_BINS)
METHODS = {
    "Growth curve": Method(
        "fit_growth",
        _AGED,
        (*_CURVE, *_PRIOR, "prior_l0", "prior_l0_sd"),
        ("count", "cluster"),
        _ALL,
    ),
    "Compare groups": Method("compare_groups", (*_AGED, "group"), _CURVE, ("cluster",)),
    "Compare curves": Method("compare_models", _AGED, _DESIGN, ("cluster",)),
    "Covariates and random effects": Method(
        "fit_mixed",
        _AGED,
        ("mixed_model", "mixed_errors", "acts_on", "varying"),
        ("random", *COVARIATES),
        ("wald",),
    ),
    "Age–length key": Method("age_length_key", _AGED, ("key_width",)),
    "Two-step method": Method("fit_two_step", _AGED, limits=_LINES),
    "Ford–Walford plot": Method("ford_walford", _AGED, limits=_LINES),
    "Gulland–Holt plot": Method("gulland_holt", _AGED, limits=_LINES),
    "Von Bertalanffy plot": Method("bertalanffy_plot", _AGED, ("linf",), limits=_LINES),
    "Mark–recapture, random L∞": Method(
        "fit_individuals",
        _TIMED,
        ("aged", "seasonal", "increment", *_HELD, "hold_slope", *_PRIOR),
        _TAG,
        _ALL,
    ),
    "Mark–recapture (Francis)": Method(
        "fit_francis",
        _TIMED,
        ("terms", "increment", *_HELD, "hold_sd", *_PRIOR),
        _TAG,
        ("robust", "profile", "wald", "bootstrap"),
    ),
    "Mark–recapture (SDE)": Method("fit_sde", _TIMED, ("aged",), _TAG, _ALL),
    "One animal (AR(1))": Method("fit_ar1", _AGED, limits=("profile", "wald", "bootstrap")),
    "Growth from lengths alone": Method(
        "fit_cohorts",
        ("length",),
        ("seasonal", "recruitments", *_BINS, *_HELD, *_PRIOR),
        _DATED,
        ("wald", "profile"),
    ),
    "ELEFAN": Method("elefan", ("length",), ("window", "swing", *_BINS, *_HELD), _DATED),
    "Size classes": Method("fit_mixture", ("length",), (*_SIZES, "objective"), ("count",), _ALL),
    "Size classes by date": Method("fit_season", ("length",), _SIZES, _DATED),
    "Length and weight": Method(
        "fit_length_weight", ("length", "weight"), ("scale", "b"), limits=_ALL
    ),
    "Condition by group": Method("fit_condition", ("length", "weight", "group"), ("scale", "b")),
}

COLUMNS = {
    "length": "length",
    "age": "age",
    "date": "date",
    "weight": "weight",
    "group": "group, such as sex",
    "individual": "tag",
    "count": "count of animals",
    "time": "time, for tags",
    "time_2": "recapture date or age",
    "length_2": "recapture length",
    "cluster": "same fish or haul",
    "random": "random site or year",
    "covariate": "covariate",
    "covariate_2": "second covariate",
    "by": "separately for each",
}
RECAPTURES = ("time_2", "length_2")


@immutable
class Option:
    """A menu, which starts at its first choice, or with no `choices` a box for a number."""

    label: str
    argument: str
    choices: Mapping[str, Any] = field(default_factory=dict)
    needed: bool = False  # a box that must be filled, or a menu that does not start at the default


_YES = {"yes": True, "no": False}
_CHOSEN = {"let the data choose": "auto"}
_CURVES = {curve.title: name for name, curve in CURVES.items()}
_PARAMETERS = {"L∞ and K": ("linf", "k"), "L∞": ("linf",), "K": ("k",)}
USUAL_OPTIONS = {
    "model": Option("curve", "model", _CURVES),
    "errors": Option(
        "error model",
        "errors",
        {"normal": "normal", "lognormal": "lognormal", "one CV": "cv", "two CVs": "two_cvs"},
    ),
    "mixed_model": Option("curve", "model", dict(list(_CURVES.items())[:3])),
    "mixed_errors": Option("error model", "errors", {"lognormal": "lognormal", "normal": "normal"}),
    "acts_on": Option("covariates act on", "effects", _PARAMETERS, needed=True),
    "key_width": Option("bin width", "bin_width", needed=True),
    "linf": Option("L∞", "linf", needed=True),
    "terms": Option(
        "terms",
        "terms",
        {
            "growth varies": ("growth_cv",),
            "none (Fabens)": (),
            "and seasons": ("growth_cv", "season"),
            "and outliers": ("growth_cv", "outliers"),
            "all": ("growth_cv", "bias", "outliers", "season"),
        },
    ),
    "classes": Option("size classes", "classes", _CHOSEN | {str(n): n for n in range(1, 9)}),
    "labels": Option(
        "each length is its class's",
        "labels",
        {"middle": "middle", "lower edge": "lower", "upper edge": "upper"},
    ),
    "scale": Option("fit on", "method", {"logs": "log", "the weights": "nonlinear"}, needed=True),
}
RARE_OPTIONS = {  # these are folded away, under "More options"
    "varying": Option("sites or years differ in", "varying", _PARAMETERS),
    "stratified": Option("aged per bin of width", "stratified"),
    "min_length": Option("shortest kept by the gear", "min_length"),
    "max_length": Option("longest kept by the gear", "max_length"),
    "hold_linf": Option("fix L∞ at", "linf"),
    "hold_k": Option("fix K at", "k"),
    "hold_t0": Option("fix t0 at", "t0"),
    "hold_l0": Option("fix birth length at", "l0"),
    "hold_slope": Option("fix slope at", "slope"),
    "hold_sd": Option("fix SD at", "sd"),
    "prior_linf": Option("prior mean of L∞", "priors"),
    "prior_linf_sd": Option("prior SD of L∞", "priors"),
    "prior_l0": Option("prior mean of birth length", "priors"),
    "prior_l0_sd": Option("prior SD of birth length", "priors"),
    "b": Option("fix b at", "b"),
    "aged": Option("the times are ages", "aged", {"let the data choose": None} | _YES),
    "increment": Option(
        "recapture length is", "increment", {"a length": False, "the growth": True}
    ),
    "spread": Option("spread", "spread", {s: s for s in ("free", "equal", "proportional")}),
    "open_ends": Option("open end classes", "open_ends", {"no": False, "yes": True}),
    "bin_width": Option("bin width", "bin_width"),
    "objective": Option(
        "fit by", "method", {"likelihood": "likelihood", "least squares": "least_squares"}
    ),
    "seasonal": Option("seasonal growth", "seasonal", _CHOSEN | _YES),
    "swing": Option("seasonal growth", "seasonal", {"no": False, "yes": True}),
    "recruitments": Option("recruitments a year", "recruitments", _CHOSEN | {"1": 1, "2": 2}),
    "window": Option("moving average of", "window", {str(n): n for n in (5, 3, 7, 9, 11)}),
}
OPTIONS = USUAL_OPTIONS | RARE_OPTIONS

# The other controls that a message may name.
LABELS = {
    "correct": "correct ages for date",
    "counted_from": "ages go up on",
    "limits": "95% intervals",
    "merge": "read f and F as one",
    "counted": "a row with a count is",
    "leave_out": "leave out rows",
    "filter": "choose rows by",
    "sheet": "sheet",
    "encoding": "encoding",
    "decimal": "decimal mark",
    "dayfirst": "03/04/2020 is",
    "missing": "missing-value codes",
}
