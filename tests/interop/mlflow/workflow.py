"""What a team does with the unmodified MLflow client. Prints what it reads back, as JSON."""

import json
import math
import os
import sys
import tempfile
from pathlib import Path

import mlflow
import pandas as pd
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException
from sklearn.linear_model import Ridge

NAME = "ratings"


def train(ratings: pd.DataFrame, scratch: Path) -> dict:
    features = ratings[["user", "item"]].astype(float)
    mlflow.set_experiment(NAME)
    with mlflow.start_run(run_name="sweep", tags={"team@shop": "é"}) as parent:
        mlflow.log_input(mlflow.data.from_pandas(ratings, name="ml-100k"), context="training")
        mlflow.log_table({"user": [1], "item": ["a"]}, "tables/top.json")
        mlflow.log_table({"user": [2], "item": ["b"]}, "tables/top.json")
        mlflow.log_text("100% é", "notes/a b+c.txt")
        mlflow.log_metrics({"odd": math.nan, "huge": math.inf})
        for step in range(5):
            mlflow.log_metric("loss", 1 / (step + 1), step=step, synchronous=False)
        mlflow.flush_async_logging()

        # Above the threshold set by the test, so it goes up in parts.
        big = scratch / "big.bin"
        big.write_bytes(os.urandom(11 * 2**20))
        mlflow.log_artifact(big, "blobs")

        for alpha in (1.0, 1e9):
            with mlflow.start_run(nested=True):
                model = Ridge(alpha=alpha).fit(features, ratings.rating)
                mlflow.log_param("alpha", alpha)
                mlflow.log_metric("r2", model.score(features, ratings.rating))
        with mlflow.start_run(nested=True, run_name="final"):
            mlflow.log_metric("rows", len(ratings))
            logged = mlflow.sklearn.log_model(
                model, name="model", pip_requirements=["scikit-learn"]
            )

    mlflow.sklearn.autolog(log_models=False)
    with mlflow.start_run(run_name="auto") as auto:
        Ridge(alpha=3.0).fit(features, ratings.rating)
    mlflow.sklearn.autolog(disable=True)
    return {
        "parent": parent.info.run_id,
        "auto": auto.info.run_id,
        "logged": logged,
        "predictions": model.predict(features.head(3)).tolist(),
    }


def refusal(call) -> str | None:
    try:
        call()
    except MlflowException as error:
        return error.error_code
    return None


def main() -> None:
    given = json.load(sys.stdin)
    mlflow.set_tracking_uri(given["url"])
    client = MlflowClient()
    ratings = pd.read_csv(given["ratings"], sep="\t", names=["user", "item", "rating", "time"])
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        made = train(ratings, scratch)
        fetched = mlflow.artifacts.download_artifacts(
            run_id=made["parent"], artifact_path="blobs", dst_path=scratch / "back"
        )
        big_survived = Path(fetched, "big.bin").read_bytes() == (scratch / "big.bin").read_bytes()

    mlflow.register_model(made["logged"].model_uri, NAME)
    second = mlflow.register_model(f"runs:/{made['logged'].run_id}/model", NAME)
    client.set_registered_model_alias(NAME, "champion", second.version)
    copy = client.copy_model_version(f"models:/{NAME}@champion", "production")
    sample = ratings[["user", "item"]].astype(float).head(3)
    uris = [f"models:/{NAME}@champion", f"models:/production/{copy.version}"]

    parent, auto = client.get_run(made["parent"]), client.get_run(made["auto"])
    children = mlflow.search_runs(
        filter_string=f"tags.mlflow.parentRunId = '{made['parent']}' and metrics.r2 > -1",
        order_by=["metrics.r2 ASC"],
    )
    models = mlflow.search_logged_models(filter_string="metrics.rows > 0", output_format="list")
    registered = client.search_registered_models(f"name IN ('{NAME}', 'production')")
    result = {
        "expected": made["predictions"],
        "predictions": [mlflow.pyfunc.load_model(uri).predict(sample).tolist() for uri in uris],
        "status": parent.info.status,
        "tag": parent.data.tags["team@shop"],
        "metrics": {key: repr(value) for key, value in parent.data.metrics.items()},
        "loss": sorted(point.value for point in client.get_metric_history(made["parent"], "loss")),
        "inputs": [(i.dataset.name, i.tags[0].value) for i in parent.inputs.dataset_inputs],
        "table": mlflow.load_table("tables/top.json", run_ids=[made["parent"]]).to_dict("list"),
        "text": mlflow.artifacts.load_text(f"runs:/{made['parent']}/notes/a b+c.txt"),
        "bigSurvived": big_survived,
        "children": children["params.alpha"].tolist(),
        "auto": [auto.data.params["alpha"], "training_r2_score" in auto.data.metrics],
        "autoFiles": [file.path for file in client.list_artifacts(made["auto"])],
        "loggedModels": [(model.name, str(model.status)) for model in models],
        "registry": {model.name: model.aliases for model in registered},
        "refusals": [
            refusal(lambda: client.create_experiment(NAME)),
            refusal(lambda: client.log_param(made["auto"], "alpha", "4")),
            refusal(lambda: client.get_run("f" * 32)),
        ],
    }
    print(json.dumps(result))


main()
