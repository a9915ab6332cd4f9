import pandas as pd

from tests.api.project import series


def test_an_ablation_is_in_the_artifact_the_report_and_its_own_file(project, on_server, no_mlflow):
    from steadycast.flows.backtest import backtest_flow

    sources = {"d": {"path": "d.csv", "columns": ["y"]}, "<i>": {"path": "d.csv", "columns": ["x"]}}
    study = project.data(series()).study(
        name="ablated", sources=sources, horizons=1, refit_every=20, ablation=True
    )
    run = backtest_flow(study)
    written = pd.read_csv(run.folder / "ablation.csv")
    pd.testing.assert_frame_equal(written, run.result.ablation)
    gain = f"{written['gain'].item():.1%}"
    shown, page = on_server.artifact("backtest-ablated"), (run.folder / "report.html").read_text("utf-8")
    assert f"| `d.y` | &#60;i&#62; | 1 | {gain} |" in shown
    assert f"Using &lt;i&gt; helps: ols has {gain} less error than without." in page
