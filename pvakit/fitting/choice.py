"""Give a population the values of a fit."""

from dataclasses import replace

import numpy as np

from pvakit.fitting.least_squares import CurveFit
from pvakit.fitting.methods import Arrays, curve_values
from pvakit.fitting.methods import fitted_values as fitted_values
from pvakit.fitting.section import FittingSection
from pvakit.model.population import Population, with_parameters


def with_values(
    population: Population, fit: CurveFit, values: Arrays, section: FittingSection | None = None
) -> Population:
    new = {"draws": None} | curve_values(fit.curve, values, np.exp(np.log(fit.recruits).mean()))
    if section and section.autocorrelation == "table":
        fitted = replace(population, **new | {"autocorrelation": population.autocorrelation})
        return with_parameters(fitted, autocorrelation=population.autocorrelation)
    return replace(population, **new, autocorrelation_lag2=None)
