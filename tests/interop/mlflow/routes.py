"""Prints the routes of a real MLflow server."""

import json

from mlflow.server import app
from mlflow.server.fastapi_app import app as outer

routes = {(method, rule.rule) for rule in app.url_map.iter_rules() for method in rule.methods}
routes |= {
    (verb.upper(), path) for path, verbs in outer.openapi()["paths"].items() for verb in verbs
}
print(json.dumps(sorted(route for route in routes if route[0] not in ("HEAD", "OPTIONS"))))
