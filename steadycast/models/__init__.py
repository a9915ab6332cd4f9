"""Regressors, as scikit-learn estimators. Rows are taken to be in time order."""

from typing import Any

from steadycast.basics.registry import Entry, exported

REGISTRY = {
    "ols": Entry("ols", "OLS"),
    "lssvr": Entry("lssvr", "LSSVR", kernel=True),
    "ridge": Entry("ridge", "Ridge", variant="rule"),
    "lasso": Entry("lasso", "Lasso", variant="criterion"),
    "relaxed_lasso": Entry("lasso", "RelaxedLasso", variant="criterion"),
    "adaptive_lasso": Entry("lasso", "AdaptiveLasso", variant="criterion"),
    "elastic_net": Entry("lasso", "ElasticNet", variant="criterion"),
    "pcr": Entry("components", "PCR", variant="criterion"),
    "pls": Entry("components", "PLS", variant="criterion"),
    "vif": Entry("vif", "VIFRegression"),
    "median_ridge": Entry("median_ridge", "MedianRidge"),
    "trees": Entry("trees", "BoostedTrees"),
}
__all__ = sorted({entry.name for entry in REGISTRY.values()})


def __getattr__(name: str) -> Any:
    return exported(__name__, REGISTRY, name)
