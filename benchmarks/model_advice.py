"""Whether ModelCheck's advice is true: it is read from the summary, and then followed."""

import re
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from common import ROOT, generator, markdown, publish, run_cells
from lifelines import CoxPHFitter, WeibullAFTFitter
from model_check import ExponentialRegressor
from scipy import stats
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import GammaRegressor
from sklearn.preprocessing import SplineTransformer

from expgof import ModelCheck

sys.path.insert(0, str(ROOT / "tests" / "worlds"))
import trial

Generator = np.random.Generator
TERM = re.compile(r"Next: (give the model|stratify|let the shape|try another)")


class Attempt(NamedTuple):
    """A model, its data, and how it is checked."""

    model: Any
    found: trial.Trial
    options: dict[str, Any]
    columns: dict[str, Any]

    def check(self, rng: Generator) -> ModelCheck:
        """Return the fitted check."""
        X, y, event = self.found[:3]
        check = ModelCheck(self.model, random_state=rng, **{"n_resamples": 99} | self.options)
        return check.fit(X, y, event=event, **self.columns)

    def with_columns(self, new: Any) -> "Attempt":
        """Return the attempt with further columns, which the model takes."""
        X = self.found.features
        new = pd.DataFrame(np.asarray(new, float)).add_prefix(f"term{X.shape[1]}_")
        return self._replace(found=self.found._replace(features=X.join(new)))

    def table(self) -> pd.DataFrame:
        """Return all columns, whether the model takes them or not."""
        order = {name: self.columns[name] for name in ("order",) if name in self.columns}
        return self.found.features.assign(**self.columns.get("by", {}), **order)


def attempt(model: Any, found: trial.Trial, columns: Any = None, **options: Any) -> Attempt:
    """Return an attempt."""
    return Attempt(model, found, options, columns or {})


def linear(rng: Generator, extra: Callable[..., Any] = lambda X: 0, **size: int) -> trial.Trial:
    """Return exponential times whose log mean is linear, but for `extra`."""
    return trial.with_log_mean(rng, lambda X: 0.5 * X.x0 - 0.3 * X.x1 + extra(X), **size)


def rare_categories(rng: Generator) -> trial.Trial:
    """Return a trial with six categories of 2% each."""
    found = linear(rng, p=3)
    site = np.minimum(rng.permutation(300) // 6, 6)
    flags = {f"site{k}": 1.0 * (site == k) for k in range(6)}
    return found._replace(features=found.features.assign(**flags))


def held_out(rng: Generator) -> Attempt:
    """Return a model of the right form that was fitted on 40 other rows."""
    model = ExponentialRegressor().fit(*linear(rng, n=40)[:2])
    return attempt(model, linear(rng), refit=False)


def no_signal(rng: Generator, n: int) -> trial.Trial:
    """Return times that ignore the features."""
    return trial.with_log_mean(rng, lambda X: 0 * X.x0, n=n)


def unused(rng: Generator, model: Any, n: int, **options: Any) -> Attempt:
    """Return times that are 2.5 times as long at a site that the model does not know of."""
    found, site = linear(rng, n=n, p=3), rng.choice(list("ABCD"), n)
    found = found._replace(time=found.time * np.where(site == "C", 2.5, 1))
    return attempt(model, found, {"by": {"site": site}}, **options)


def drifting(rng: Generator) -> Attempt:
    """Return times that grow along the rows."""
    found, order = linear(rng), np.linspace(0, 1, 300)
    return attempt(GLM, found._replace(time=found.time * np.exp(order)), {"order": order})


def varying_shape(rng: Generator) -> Attempt:
    """Return times whose Weibull shape depends on x2."""
    X = trial.patients(rng, 300, 3)
    time = np.exp(0.5 * X.x0) * rng.exponential(size=300) ** np.exp(-0.3 * X.x2)
    return attempt(GLM, trial.followed(X, time.to_numpy(), np.inf, np.ones(300)))


def fading_effect(rng: Generator) -> Attempt:
    """Return a trial in which x2 matters only up to time 8."""
    X = trial.patients(rng, 400, 3)
    early = trial.lifetimes(rng, trial.risk(X) * np.exp(0.6 * X.x2.to_numpy()))
    life = np.where(early < 8, early, 8 + trial.lifetimes(rng, trial.risk(X)))
    return attempt(COX, trial.followed(X, life, rng.uniform(20, 60, 400), trial.risk(X)))


def scaled(factor: float) -> Callable[[Any], Any]:
    """Return the true model of `linear`, with its means times a factor."""
    return lambda X: stats.expon(scale=factor * np.exp(0.5 * X.x0 - 0.3 * X.x1))


GLM, COX = ExponentialRegressor(), CoxPHFitter()
TREES = HistGradientBoostingRegressor(loss="gamma", max_iter=40)
STUMPS = clone(TREES).set_params(max_depth=1, min_samples_leaf=50)
Design = tuple[Callable[[Generator], Attempt], int]
RIGHT_FORM: dict[str, Design] = {
    "`GammaRegressor()`, whose penalty is too strong": (
        lambda rng: attempt(GammaRegressor(), linear(rng)),
        100,
    ),
    "the same, `cv=5`": (lambda rng: attempt(GammaRegressor(), linear(rng), cv=5), 100),
    "Cox, a penalty of 1": (lambda rng: attempt(CoxPHFitter(penalizer=1), trial.plain(rng)), 100),
    "no signal in 3,000 rows, `cv=5`": (lambda rng: attempt(GLM, no_signal(rng, 3000), cv=5), 100),
    "no signal, boosted, `cv=3`": (lambda rng: attempt(TREES, no_signal(rng, 600), cv=3), 50),
    "rare categories, `cv=5`": (lambda rng: attempt(GLM, rare_categories(rng), cv=5), 100),
    "rare categories, Cox": (lambda rng: attempt(COX, rare_categories(rng)), 100),
    "137 rows, Cox, `cv=5`": (lambda rng: attempt(COX, trial.small(rng), cv=5), 100),
    "fitted on 40 other rows": (held_out, 100),
}
FAULTS: dict[str, Design] = {
    "a square": (lambda rng: attempt(GLM, linear(rng, lambda X: 0.3 * X.x0**2)), 100),
    "a square, `cv=5`": (lambda rng: attempt(GLM, linear(rng, lambda X: 0.3 * X.x0**2), cv=5), 100),
    "a square, Cox": (lambda rng: attempt(COX, linear(rng, lambda X: 0.3 * X.x0**2)), 100),
    "a step": (lambda rng: attempt(GLM, linear(rng, lambda X: 1.3 * (X.x2 > 1))), 100),
    "a product, Cox": (lambda rng: attempt(COX, linear(rng, lambda X: 0.4 * X.x0 * X.x1)), 100),
    "a site": (partial(unused, model=GLM, n=300), 100),
    "a site, boosted": (partial(unused, model=STUMPS, n=600, cv=3), 50),
    "drift": (drifting, 100),
    "a shape that varies": (varying_shape, 10),
    "a delayed effect, Cox": (lambda rng: attempt(COX, trial.delayed_effect(rng, 800)), 50),
    "an effect that fades, Cox": (fading_effect, 50),
    "a strong penalty": (lambda rng: attempt(GammaRegressor(), linear(rng)), 30),
    "a strong penalty, Cox": (lambda rng: attempt(CoxPHFitter(penalizer=1), trial.plain(rng)), 50),
    "trees that overfit": (lambda rng: attempt(TREES, linear(rng, n=600), cv=3), 50),
    "means that are too short": (lambda rng: attempt(scaled(0.7), linear(rng)), 100),
    "a fit on 40 other rows": (held_out, 100),
}


def summary_of(check: ModelCheck) -> str:
    """Return the summary on one line."""
    return " ".join(check.summary().split())


def rows_where(words: str, table: pd.DataFrame) -> Any:
    """Return the rows that a finding names, by reading its words."""
    if found := re.fullmatch(r"(\w+) (=|is not) (\w+)", words):
        return (table[found[1]].astype(str) == found[3]) ^ (found[2] != "=")
    return table.eval(words)


def with_terms(advice: str, old: Attempt) -> Attempt:
    """Add each term that the advice names."""
    new, table = old, old.table()
    if found := re.search(r"a spline in (\w+)", advice):
        # The straight line is among the model's columns already, or among those of the spline.
        basis = SplineTransformer(4, knots="quantile", include_bias=False)
        new = new.with_columns(
            basis.fit_transform(table[[found[1]]])[:, found[1] in old.found[0] :]
        )
    if found := re.search(r"the rows where (.+?)(, and|$)", advice):
        new = new.with_columns(rows_where(found[1], table))
    if found := re.search(r"an interaction of (\w+) and (\w+)", advice):
        pair = [pd.get_dummies(table[[name]], dtype=float).to_numpy() for name in found.groups()]
        new = new.with_columns(np.einsum("ij,ik->ijk", *pair).reshape(len(table), -1)[:, -3:])
    if found := re.search(r"model (\w+) as a feature", advice):
        new = new.with_columns(pd.get_dummies(table[found[1]]))
    return new


def followed(advice: str, old: Attempt) -> Attempt:
    """Return the attempt of a user who does as told."""
    X, word = old.found.features, advice.split()[-1]
    if advice.startswith("stratify"):
        labels = pd.qcut(X[word], 4, labels=False) if "quartiles" in advice else X.pop(word)
        new = old._replace(found=old.found._replace(features=X.assign(stratum=labels)))
        return new._replace(model=CoxPHFitter(strata="stratum"), columns={"by": {word: labels}})
    if advice.startswith("let the shape"):
        frame = old.found.frame()
        model = WeibullAFTFitter().fit(frame, "time", "event", ancillary=frame[[word]])
        return old._replace(model=model, options={"n_resamples": 19})
    if advice.startswith("weaken"):
        is_cox = isinstance(old.model, CoxPHFitter)
        return old._replace(
            model=CoxPHFitter(penalizer=0.01) if is_cox else GammaRegressor(alpha=0.01)
        )
    if advice.startswith("regularise"):
        return old._replace(model=STUMPS)
    if advice.startswith("multiply"):
        return old._replace(model=scaled(0.7 * float(word)))
    if advice.startswith("refit"):
        return old._replace(options={})
    # A model with a new term has to be fitted.
    return with_terms(advice, old._replace(options=old.options | {"refit": True}))


def false_advice(design: str) -> list[float]:
    """Return the shares that are rejected, and that are advised a term or another distribution."""
    warnings.simplefilter("ignore")
    (make, n_samples), rng = RIGHT_FORM[design], generator(design)
    checks = [make(rng).check(rng) for _ in range(n_samples)]
    flags = [[c.pvalue_ <= 0.05, bool(TERM.search(summary_of(c)))] for c in checks]
    return np.mean(flags, axis=0).tolist()


def cures(design: str) -> list[Any]:
    """Return the commonest advice, how often any was given, and how often the finding went."""
    warnings.simplefilter("ignore")
    (make, n_samples), rng, given, gone = FAULTS[design], generator("cure", design), [], []
    for _ in range(n_samples):
        old = make(rng)
        before = old.check(rng)
        if not (found := re.search(r"Next: (.+?)\.( |$)", summary_of(before))):
            continue
        given.append(re.sub(r"(where|by) .*\d", r"\1 ...", found[1]))
        after = followed(found[1], old).check(rng)
        # The advice is about the features that it names, or else about the first finding's.
        named = [f for f in before.findings_["features"] if f and all(n in found[1] for n in f)]
        targets = [*named, *before.findings_["features"]][:1]
        remains = any(features in targets for features in after.findings_["features"])
        gone.append(not remains and found[1] not in summary_of(after))
    return [max(set(given), key=given.count), len(given), float(np.mean(gone))]


def main() -> None:
    """Write the tables."""
    cured = run_cells(cures, [(design,) for design in FAULTS], "model_advice")
    false = run_cells(false_advice, [(design,) for design in RIGHT_FORM], "model_advice")
    tables = [
        markdown(
            ["the form is right", "samples", "rejected", "advised a term"],
            [
                [design, n, *(f"{x:.3f}" for x in row)]
                for (design, (_, n)), row in zip(RIGHT_FORM.items(), false, strict=True)
            ],
        ),
        markdown(
            ["the fault", "commonest advice", "samples advised", "finding gone"],
            [[d, a, n, f"{share:.2f}"] for d, (a, n, share) in zip(FAULTS, cured, strict=True)],
        ),
    ]
    publish("model_advice", "\n".join(tables))


if __name__ == "__main__":
    main()
