"""Loads a registered model with the MLflow client, and prints its predictions."""

import json
import sys

import mlflow
import pandas as pd

given = json.load(sys.stdin)
mlflow.set_tracking_uri(given["url"])
rows = pd.DataFrame(given["rows"], columns=["user", "item"], dtype=float)
print(json.dumps([mlflow.pyfunc.load_model(uri).predict(rows).tolist() for uri in given["uris"]]))
