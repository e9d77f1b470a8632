"""A fixed sample of the study of real models, and proof that its checks can fail."""

import random

import matplotlib
import numpy as np
import pytest

import homvar
from benchmarks.studies.real_models import audit
from benchmarks.studies.real_models.calls import examine
from benchmarks.studies.real_models.rule import FORMS, build

matplotlib.use("agg")
#: Two quick data sets for each form of model, drawn at random.
SAMPLE = [
    "AER::USAirlines",
    "AER::USProdIndex",
    "DAAG::mifem",
    "Ecdat::Bids",
    "HistData::GaltonFamilies",
    "HistData::Mayer",
    "HistData::OldMaps",
    "KMsurv::bmt",
    "KMsurv::pneumon",
    "MASS::UScrime",
    "MASS::painters",
    "Stat2Data::ClintonSanders",
    "Stat2Data::DiabeticDogs",
    "Stat2Data::Hoops",
    "boot::melanoma",
    "carData::Angell",
    "carData::States",
    "causaldata::gapminder",
    "causaldata::social_insure",
    "mosaicData::Alcohol",
    "mosaicData::HELPmiss",
    "mstate::ebmt3",
    "nlme::Dialyzer",
    "plm::RiceFarms",
    "sem::Tests",
    "stevedata::SBCD",
    "stevedata::arcticseaice",
    "stevedata::wbd_example",
    "vcd::Hitters",
    "vcdExtra::AirCrash",
    "wooldridge::infmrt",
    "wooldridge::meapsingle",
]
DRAWN = random.Random(0).sample(SAMPLE, 4)


@pytest.mark.parametrize("name", SAMPLE)
def test_what_must_always_hold(name):
    found = examine(build(name), draws=name in DRAWN).findings
    assert [x for x in found if x.kind != audit.REFUSED] == []


def test_the_sample_has_every_form():
    assert {build(name).form for name in SAMPLE} == set(FORMS)


class Unexplained:
    notes, pvalue = (), np.nan


@pytest.mark.parametrize(
    ("kind", "check"),
    [
        (audit.FOREIGN, lambda x: x.call("", np.linalg.inv, [[0]])),
        (audit.FOREIGN, lambda x: x.call("", lambda: np.log(0) and None)),
        (audit.REFUSED, lambda x: x.call("", homvar.test, [[1], [2]])),
        (audit.NO_REASON, lambda x: x.explained(Unexplained(), "pvalue")),
        (audit.OUTSIDE, lambda x: x.limits(3.0, 1, 2)),
        (audit.CONTRARY, lambda x: x.limits(3.0, 2, 4, 0.06)),
        (audit.CONTRARY, lambda x: x.limits(3.0, 0.9, 4, 0.04)),
        (audit.ABSURD, lambda x: x.plausible([1, 21])),
        (audit.TWO_ANSWERS, lambda x: x.same("p", [0.1], [0.101])),
    ],
)
def test_each_fault_is_noticed(kind, check):
    check(record := audit.Audit(np.array([0, 10]), draws=False))
    assert [x.kind for x in record.findings] == [kind]
