"""Reads the demo's study and model with the unmodified MLflow client."""

import json
import sys

import mlflow

request = json.load(sys.stdin)
mlflow.set_tracking_uri(request["url"])


def runs(condition, **options):
    return mlflow.search_runs(
        experiment_names=["demo"], filter_string=condition, output_format="list", **options
    )


(parent,) = runs(f"attributes.run_name = '{request['study']}'")
trials = runs(
    f"tags.mlflow.parentRunId = '{parent.info.run_id}'", order_by=["metrics.ndcg_at_10 DESC"]
)
version = mlflow.MlflowClient().get_model_version_by_alias("demo", "champion")
print(
    json.dumps(
        {
            "trials": len(trials),
            "bestRun": trials[0].info.run_id,
            "bestScore": trials[0].data.metrics["ndcg_at_10"],
            "version": str(version.version),
            "flavors": list(mlflow.models.get_model_info("models:/demo@champion").flavors),
        }
    )
)
