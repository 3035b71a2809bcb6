"""Dagster assets: a model, its scores for each day, and a check for drift.

Usage, with FOILD_STORE and SHOP_URL set: dagster dev -f dagster_assets.py
"""

from pathlib import Path

import dagster as dg

from foild.jobs import Jobs, Rejected

JOB_FILE = Path(__file__).with_name("complaints.toml")


@dg.asset
def complaint_model(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
    jobs = Jobs()
    jobs.apply(JOB_FILE)
    run = jobs.run("complaints", run_key=context.run.root_run_id or context.run.run_id)
    return dg.MaterializeResult(metadata={"auroc": run["auroc"], "rules": str(jobs.model("complaints"))})


@dg.asset(deps=[complaint_model], partitions_def=dg.DailyPartitionsDefinition(start_date="2026-01-01"))
def complaint_scores(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
    scored = Jobs().score("complaints", at=context.partition_key)
    return dg.MaterializeResult(metadata={"rows": scored["published"], "run": scored["run"]})


@dg.asset_check(asset=complaint_model)
def no_drift() -> dg.AssetCheckResult:
    try:
        Jobs().monitor("complaints")
    except Rejected as alarm:
        return dg.AssetCheckResult(passed=False, description=str(alarm))
    return dg.AssetCheckResult(passed=True)


definitions = dg.Definitions(assets=[complaint_model, complaint_scores], asset_checks=[no_drift])
