"""The sources that docstrings cite, by author and year."""

_AISM = "Annals of the Institute of Statistical Mathematics"
_COMMUNICATIONS = "Communications in Statistics - Theory and Methods"
_JASA = "Journal of the American Statistical Association"
_JRSS = "Journal of the Royal Statistical Society"

SOURCES = {
    "Ascher 1990": f"A survey of tests for exponentiality. {_COMMUNICATIONS} 19, 1811-1825.",
    "Baringhaus & Henze 1991": (
        "A class of consistent tests for exponentiality based on the empirical Laplace "
        f"transform. {_AISM} 43, 551-564."
    ),
    "Baringhaus & Henze 2000": (
        "Tests of fit for exponentiality based on a characterization via the mean residual "
        "life function. Statistical Papers 41, 225-236."
    ),
    "Baringhaus & Henze 2008": "Statistics & Probability Letters 78, 1006-1016.",
    "Besag & Clifford 1991": "Sequential Monte Carlo p-values. Biometrika 78, 301-304.",
    "Brown et al. 2005": (
        f"Statistical analysis of a telephone call center: a queueing-science perspective. {_JASA} "
        "100, 36-50."
    ),
    "Cox & Lewis 1966": "The Statistical Analysis of Series of Events. Methuen, London.",
    "Cox & Oakes 1984": ("Analysis of Survival Data. Chapman and Hall, London."),
    "Crow 1975": (
        "Reliability analysis for complex, repairable systems. AMSAA Technical Report 138."
    ),
    "Crow 1982": (
        "Confidence interval procedures for the Weibull process with applications to reliability "
        "growth. Technometrics 24, 67-72."
    ),
    "Davison & Hinkley 1997": (
        "Bootstrap Methods and their Application. Cambridge University Press."
    ),
    "Deshpande 1983": (
        "A class of tests for exponentiality against increasing failure rate average "
        "alternatives. Biometrika 70, 514-518."
    ),
    "Ebner 2023": (
        "The test of exponentiality based on the mean residual life function revisited. Preprint."
    ),
    "Epps & Pulley 1986": (
        "A test for exponentiality vs. monotone hazard alternatives derived from the "
        f"empirical characteristic function. {_JRSS} B 48, 206-213."
    ),
    "Filliben 1975": (
        "The probability plot correlation coefficient test for normality. Technometrics 17, "
        "111-117."
    ),
    "Frozini 1987": (
        "On the distribution and power of a goodness-of-fit statistic with parametric and "
        "nonparametric applications. In Revesz, Sarkadi & Sen (editors), Goodness-of-fit. "
        "North-Holland."
    ),
    "Gail & Gastwirth 1978a": (
        "A scale-free goodness-of-fit test for the exponential distribution based on the Gini"
        f" statistic. {_JRSS} B 40, 350-357."
    ),
    "Gail & Gastwirth 1978b": (
        "A scale-free goodness-of-fit test for the exponential distribution based on the "
        f"Lorenz curve. {_JASA} 73, 787-793."
    ),
    "Haldane 1937": (
        "The exact value of the moments of the distribution of chi-square, used as a test of "
        "goodness of fit, when expectations are small. Biometrika 29, 133-143."
    ),
    "Haslinger, Pipa & Brown 2010": (
        "Discrete time rescaling theorem: determining goodness of fit for discrete time "
        "statistical models of neural spiking. Neural Computation 22, 2477-2506."
    ),
    "Hegazy & Green 1975": (
        f"Some new goodness-of-fit tests using order statistics. {_JRSS} C 24, 299-308."
    ),
    "Henze 1993": (
        f"A new flexible class of omnibus tests for exponentiality. {_COMMUNICATIONS} 22, 115-133."
    ),
    "Henze & Meintanis 2002a": (
        "Tests of fit for exponentiality based on the empirical Laplace transform. Statistics 36."
    ),
    "Henze & Meintanis 2002b": (
        "Goodness-of-fit tests based on a new characterization of the exponential "
        f"distribution. {_COMMUNICATIONS} 31, 1479-1497."
    ),
    "Henze & Meintanis 2005": (
        "Recent and classical tests for exponentiality: a partial review with comparisons. "
        "Metrika 61, 29-45."
    ),
    "Hollander & Proschan 1972": (
        "Testing whether new is better than used. Annals of Mathematical Statistics 43, 1136-1146."
    ),
    "Hollander & Proschan 1975": ("Tests for the mean residual life. Biometrika 62, 585-593."),
    "Jackson 1967": (f"An analysis of departures from the exponential distribution. {_JRSS} B 29."),
    "Jarrett 1979": (
        "A note on the intervals between coal-mining disasters. Biometrika 66, 191-193."
    ),
    "Kallenberg & Ledwina 1997": (
        "Data driven smooth tests for composite hypotheses: comparison of powers. Journal of "
        "Statistical Computation and Simulation 59, 101-121."
    ),
    "Kimber 1985": (
        "Tests for the exponential, Weibull and Gumbel distributions based on the stabilized "
        "probability plot. Biometrika 72, 661-663."
    ),
    "Klar 2001": (
        "Goodness-of-fit tests for the exponential and normal distribution based on the "
        f"integrated distribution function. {_AISM} 53, 338-353."
    ),
    "Klefsjo 1983": (
        f"Some tests against aging based on the total time on test transform. {_COMMUNICATIONS} 12."
    ),
    "Kochar 1985": (
        f"Testing exponentiality against monotone failure rate average. {_COMMUNICATIONS} 14, "
        "381-392."
    ),
    "Kozubowski et al. 2009": (
        "Testing exponentiality versus Pareto distribution via likelihood ratio. "
        "Communications in Statistics - Simulation and Computation 38, 118-139."
    ),
    "Lawless & Nadeau 1995": (
        "Some simple robust methods for the analysis of recurrent events. Technometrics 37, "
        "158-168."
    ),
    "Lewis 1965": ("Some results on tests for Poisson processes. Biometrika 52."),
    "Lilliefors 1969": (
        "On the Kolmogorov-Smirnov test for the exponential distribution with mean unknown. "
        f"{_JASA} 64, 387-389."
    ),
    "Mann 1945": "Nonparametric tests against trend. Econometrica 13, 245-259.",
    "Michael 1983": "The stabilized probability plot. Biometrika 70, 11-17.",
    "Mimoto & Zitikis 2008": (
        "The Atkinson index, the Moran statistic, and testing exponentiality. Journal of the "
        "Japan Statistical Society 38, 187-205."
    ),
    "Moran 1951": f"The random division of an interval, part II. {_JRSS} B 13, 147-150.",
    "Patwardhan 1988": f"Tests for exponentiality. {_COMMUNICATIONS} 17, 3705-3722.",
    "Proschan 1963": (
        "Theoretical explanation of observed decreasing failure rate. Technometrics 5, 375-383."
    ),
    "Scargle et al. 2013": (
        "Studies in astronomical time series analysis. VI. Bayesian block representations. "
        "Astrophysical Journal 764, 167."
    ),
    "Shapiro & Wilk 1972": (
        "An analysis of variance test for the exponential distribution (complete samples). "
        "Technometrics 14, 355-370."
    ),
    "Song 2002": (
        "Goodness-of-fit tests based on Kullback-Leibler discrimination information. IEEE "
        "Transactions on Information Theory 48, 1103-1117."
    ),
    "Stephens 1974": (
        f"EDF statistics for goodness of fit and some comparisons. {_JASA} 69, 730-737."
    ),
    "Vasicek 1976": f"A test for normality based on sample entropy. {_JRSS} 38, 54-59.",
    "Villasenor & Gonzalez-Estrada 2020": (
        "On testing exponentiality based on a new estimator for the scale parameter. Brazilian "
        "Journal of Probability and Statistics."
    ),
    "Volkova 2010": (
        "On asymptotic efficiency of exponentiality tests based on Rossberg characterization. "
        "Journal of Mathematical Sciences 167, 486-494."
    ),
    "Volkova & Nikitin 2013": (
        "Exponentiality tests based on Ahsanullah's characterization and their efficiency. "
        "Zapiski Nauchnykh Seminarov POMI 412, 69-87."
    ),
    "Zhang 2002": (
        f"Powerful goodness-of-fit tests based on the likelihood ratio. {_JRSS} B 64, 281-294."
    ),
}
