"""Selectors of predictors, as scikit-learn estimators. Rows are taken to be in time order."""

from typing import Any

from steadycast.basics.registry import Entry, exported

REGISTRY = {
    "bpa": Entry("stable", "BPA", variant="base"),
    "sbs": Entry("stable", "SBS", variant="base"),
    "screened_bpa": Entry("screened", "ScreenedBPA"),
    "rfe": Entry("rfe", "RFE", kernel=True),
    "rfe_exact": Entry("rfe", "RFE", fixed={"exact": True}, kernel=True),
    "srfe": Entry("srfe", "SRFE", kernel=True),
    "wrfe": Entry("wrfe", "WRFE", kernel=True),
    "vif": Entry("vif", "VIF"),
    "forward": Entry("forward", "Forward", variant="criterion"),
    "lag_order": Entry("lag_order", "LagOrder"),
    "granger": Entry("granger", "Granger"),
    "lasso": Entry("lasso", "LassoSelector", variant="criterion"),
    "relaxed_lasso": Entry("lasso", "RelaxedLassoSelector", variant="criterion"),
    "adaptive_lasso": Entry("lasso", "AdaptiveLassoSelector", variant="criterion"),
    "elastic_net": Entry("lasso", "ElasticNetSelector", variant="criterion"),
}
__all__ = sorted({entry.name for entry in REGISTRY.values()})


def __getattr__(name: str) -> Any:
    return exported(__name__, REGISTRY, name)
