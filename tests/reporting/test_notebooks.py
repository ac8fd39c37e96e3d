from html.parser import HTMLParser

import pandas as pd
import pytest
import sklearn
from support import exponential

import expgof
from expgof import process

LABEL = "<script>$x$</script>"
FRAME = pd.DataFrame({LABEL: exponential(40), "b": exponential(40) ** 0.3})
LOG = process.EventLog(exponential(40).cumsum(), start=0)
RESULTS = {
    "test": lambda: expgof.GiniTest().fit(FRAME),
    "suite": lambda: expgof.ExponentialitySuite(["gini"]).fit(FRAME),
    "validator": lambda: expgof.ExponentialityValidator(on_reject="ignore").fit(FRAME),
    "process": lambda: process.PoissonProcessTest().fit(LOG),
    "classical": lambda: process.LaplaceTest().fit(LOG),
    "log": lambda: LOG,
    "model": lambda: process.PowerLaw().fit(LOG),
    "monitor": lambda: process.PoissonProcessMonitor(10).fit(FRAME),
    "estimate": lambda: expgof.RateEstimate(3, 100, unit=LABEL),
    "ratio": lambda: expgof.RateEstimate(3, 100).compare(expgof.RateEstimate(9, 100)),
}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("name", RESULTS)
def test_the_verdict_comes_first_and_labels_stay_text(name):
    result = RESULTS[name]()
    with sklearn.config_context(display="text"):
        page = Page(result._repr_mimebundle_()["text/html"])
    assert page.text.startswith(result.summary().splitlines()[0])
    assert "script" not in page.tags
    assert ("sk-top-container" in result._repr_html_()) == hasattr(result, "get_params")


def test_an_unfitted_test_shows_the_diagram_alone():
    assert "mathjax_ignore" not in expgof.GiniTest()._repr_html_()


def test_tables_show_their_verdict():
    table = expgof.compare_distributions(exponential(50))
    assert Page(table._repr_html_()).text.startswith(str(table)[:30])
