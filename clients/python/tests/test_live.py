import time

import pandas as pd
import pytest

import tunery

FIRST = 2**60


@pytest.fixture
def model(t, orders, request):
    name = request.node.name
    t.tune(orders, algorithm="ease", trials=1, register=name, promote="champion")
    return t.model(f"{name}@champion")


def test_events_change_lists_and_a_refresh_takes_them_in(model):
    at = pd.Timestamp("2024-03-01 09:30", tz="Europe/Paris")
    bought = pd.DataFrame({"who": 7, "item": [301, 302] * 600, "time": at})
    assert model.send_events(bought, user="who")["stored"] == 1200
    assert set(model.recommend(7, n=8)["item"]) == {300, *range(303, 310)}
    stored = model.events()
    assert stored[["user", "item", "time"]].values.tolist() == bought.values.tolist()
    once = [{"user": 8, "item": 1, "id": "a"}, {"session": "s", "item": 2, "id": "a"}]
    assert model.send_events(once)["duplicates"] == 1
    with pytest.raises(tunery.InputError, match="customer_id"):
        model.send_events(bought)

    assert model.erase_user(8)["events"] == 1
    refreshed = model.refresh(promote="champion", margin=1)
    assert (refreshed["events"], refreshed["promotion"]["promoted"]) == (1200, True)
    assert model.version == "2"


def test_a_rollout_splits_the_users(model, orders):
    challenger = model.refresh(orders)["version"]
    rollout = model.start_rollout(challenger, share=0.5, within="1h")
    lists = pd.concat([model.recommend(FIRST + user, n=1) for user in range(40)])
    assert (set(lists["version"]), lists["request"].nunique()) == ({"1", "2"}, 40)
    assert [one.id for one in model.rollouts()] == [rollout.id]
    assert (rollout.status()["within"], rollout.stop()["state"]) == (3600, "stopped")


def test_a_catalog_names_and_filters_items(t, orders):
    products = pd.DataFrame({"code": orders.sku.unique()})
    products = products.assign(name="No. " + products.code.astype(str), stock=products.code % 2)
    named = {"catalog": products, "catalog_id": "code"}
    model = t.tune(orders, algorithm="ease", trials=1, register="stocked", **named).model

    def in_stock():
        return model.recommend(items=[100], n=3, filter="stock > 0", attributes=["stock"])

    assert set(in_stock()["item"] % 2) == set(in_stock()["stock"]) == {1}
    assert in_stock()["label"].tolist() == [f"No. {item}" for item in in_stock()["item"]]
    assert model.set_catalog(products.assign(stock=0), id="code")["items"] == 40
    model.update_catalog(pd.DataFrame({"code": [102], "stock": [9]}), id="code")
    while in_stock()["item"].tolist() != [102]:
        time.sleep(0.05)
    assert t.mine("itemsets", orders, max_length=1, **named)["labels"][0][0].startswith("No. ")
