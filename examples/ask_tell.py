"""Tunes any Python objective on a shared Tunery study, with only the standard library.

Start `tunery serve`, then run this once, or several times at once.
"""

import json
import os
from urllib.request import Request, urlopen

STUDIES = os.environ.get("TUNERY_URL", "http://127.0.0.1:5000") + "/api/v1/studies"


def post(path: str, body: dict) -> dict:
    request = Request(
        STUDIES + path, json.dumps(body).encode(), {"Content-Type": "application/json"}
    )
    with urlopen(request) as answer:
        return json.load(answer)


space = {"rate": {"low": 1e-4, "high": 1, "log": True}, "momentum": [0, 0.5, 0.9]}
post("", {"name": "descent", "direction": "minimize", "space": space, "seed": 1})

for _ in range(30):
    trial = post("/descent/ask", {})
    route, lease, params = f"/descent/trials/{trial['number']}", trial["lease"], trial["params"]
    x, speed = 10.0, 0.0
    for step in range(10):
        speed = params["momentum"] * speed - params["rate"] * 2 * x
        x += speed
        if post(f"{route}/report", {"lease": lease, "step": step, "value": x * x})["prune"]:
            post(f"{route}/tell", {"lease": lease, "state": "pruned"})
            break
    else:
        post(f"{route}/tell", {"lease": lease, "value": x * x})

print(json.dumps(post("", {"name": "descent"})["best"]))
