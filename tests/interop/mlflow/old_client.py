"""What a client of MLflow 2 logs and reads back."""

import json
import sys
import tempfile
from pathlib import Path

import mlflow
import numpy as np
from PIL import Image

# As parts of a file name, these steps look like an encoded space, #, %, NUL and 0.
STEPS = [1, 20, 23, 25, 2500, 30]

given = json.load(sys.stdin)
mlflow.set_tracking_uri(given["url"])
client = mlflow.MlflowClient()
run_id = client.create_run(client.create_experiment("old client")).info.run_id
client.log_param(run_id, "factors", 64)
client.log_metric(run_id, "loss", 0.5, step=3)
client.log_dict(run_id, {"a": 1}, "notes/a.json")
for step in STEPS:
    picture = np.full((2, 2), step % 256, dtype=np.uint8)
    client.log_image(run_id, picture, key="dog", step=step, synchronous=True)
client.set_terminated(run_id)

with tempfile.TemporaryDirectory() as folder:
    files = Path(client.download_artifacts(run_id, "images", folder)).glob("*.png")
    images = sorted(Image.open(file).getpixel((0, 0)) for file in files)
run = client.get_run(run_id)
seen = {"params": run.data.params, "metrics": run.data.metrics, "status": run.info.status}
print(json.dumps({"version": mlflow.__version__, "images": images, **seen}))
