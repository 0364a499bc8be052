"""Uses Tunery's deployment features as a Python user would."""

import json
import sys

request = json.load(sys.stdin)


def load_and_predict():
    # A user needs only mlflow and onnxruntime for this.
    sys.modules["onnx"] = None
    import mlflow
    import pandas as pd

    model = mlflow.pyfunc.load_model("models:/shop@champion")
    return model.predict(pd.DataFrame({"user": request["users"]})).to_dict("records")


def register_own_onnx():
    import mlflow
    import numpy as np
    from onnx import TensorProto, checker, helper, numpy_helper

    checker.check_model(request["exported"])
    weights = np.arange(3000, dtype=np.float32).reshape(3, 1000)
    graph = helper.make_graph(
        [helper.make_node("MatMul", ["x", "w"], ["y"])],
        "linear",
        [helper.make_tensor_value_info("x", TensorProto.FLOAT, [None, 3])],
        [helper.make_tensor_value_info("y", TensorProto.FLOAT, [None, 1000])],
        [numpy_helper.from_array(weights, "w")],
    )
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 18)])
    mlflow.onnx.log_model(model, name="own", registered_model_name="own", pip_requirements=[])
    return (np.array(request["rows"]) @ weights).tolist()


def manage_webhooks():
    import mlflow

    client = mlflow.MlflowClient()
    hook = client.create_webhook("first", request["url"], ["model_version.created"], secret="old")
    events = ["model_version_alias.created"]
    client.update_webhook(hook.webhook_id, name="second", events=events, secret="s3cret")
    result = client.test_webhook(hook.webhook_id)
    client.set_registered_model_alias("shop", "other", "1")
    spare = client.create_webhook("spare", request["url"], events, status="DISABLED")
    page = client.list_webhooks(max_results=1)
    listed = [*page, *client.list_webhooks(page_token=page.token)]
    client.delete_webhook(spare.webhook_id)
    return {
        "test": [result.success, result.response_status, result.response_body],
        "listed": [[one.name, one.status.value, str(one.events[0]), one.secret] for one in listed],
        "left": len(client.list_webhooks()),
    }


def read_vector_files():
    import numpy as np
    import pandas as pd

    items, users = np.load(request["npy"]), np.load(request["npy"].replace(".npy", "_users.npy"))
    table = pd.read_parquet(request["parquet"])
    with open(request["npy"].replace(".npy", ".ids.json")) as file:
        ids = json.load(file)
    same = bool(np.array_equal(np.stack(table["vector"]), items)) and ids == list(table["id"])
    return {"same": same, "best": [ids[i] for i in np.argsort(-items @ users[0])[:5]]}


print(json.dumps(globals()[request["do"]]()))
