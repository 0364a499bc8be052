import os
import signal
import threading
import time

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tunery

FIRST = 2**60
QUICK = {"algorithm": "ease", "trials": 1}


@pytest.fixture(scope="module")
def study(orders):
    return tunery.connect().tune(
        orders, algorithm="ease,popularity", trials=4, register="tastes", promote="champion"
    )


def test_a_study_finds_the_planted_tastes_and_is_promoted(study):
    assert study.leaderboard["algorithm"].tolist() == ["ease", "popularity"]
    assert study.test["ndcg@10"] > 2 * study.result["baseline"]["ndcg@10"]
    assert (study.verdict, study.promotion["promoted"]) == ("better", True)
    assert len(study.trials_dataframe()) == 4
    assert f'href="{study.url}"' in study._repr_html_()


@pytest.mark.parametrize("frames", ["pandas", "polars", "arrow"])
def test_a_new_client_gets_lists_with_the_ids_types(study, orders, frames):
    lists = (
        tunery.connect(frames=frames).model("tastes@champion").recommend([FIRST, FIRST + 1], n=5)
    )
    assert (
        type(lists) is {"pandas": pd.DataFrame, "polars": pl.DataFrame, "arrow": pa.Table}[frames]
    )
    table = pa.table(lists)
    assert (table["user"].type, table["item"].type) == (pa.int64(), pa.int32())
    for user, first in [(FIRST, 0), (FIRST + 1, 100)]:
        unseen = set(range(first, first + 10)) - set(orders.sku[orders.customer_id == user])
        assert {row["item"] for row in table.to_pylist() if row["user"] == user} == unseen


def test_the_ways_of_asking_agree(study, t, orders):
    model = t.model("models:/tastes@champion")
    columns = ["user", "rank", "item"]
    everyone = model.recommend(n=3).sort_values(columns, ignore_index=True)[columns]
    assert everyone.equals(model.recommend(orders.customer_id.unique(), n=3)[columns])
    assert everyone[:3].equals(model.recommend(str(FIRST), n=3)[columns])
    cart = model.recommend(items=[101, 102], n=7, block=[103])
    assert set(cart["item"]) == {100, 104, 105, 106, 107, 108, 109}
    assert set(model.similar(201, n=9)["item"] // 100) == {2}
    assert set(model.audience([301], n=5)["user"] % 4) == {3}
    assert model.recommend(["nobody"], n=1)[["user", "fallback"]].values.tolist() == [
        ["nobody", True]
    ]
    assert list(model.recommend([])) == ["user", "rank", "item", "score"]


def test_the_gate_refuses_a_worse_version_and_a_move_can_be_undone(t, orders):
    t.tune(orders, **QUICK, register="gated", promote="champion")
    with pytest.warns(match="Not promoted"):
        worse = t.tune(
            orders, algorithm="popularity", trials=1, register="gated", promote="champion"
        )
    assert (worse.promotion["promoted"], t.model("gated@champion").version) == (False, "1")
    assert worse.model.promote("champion", margin=1)["promoted"]
    assert t.model("gated@champion").version == t.model("gated").version == "2"
    worse.model.rollback()
    assert t.model("gated@champion").version == "1"


def test_a_file_with_named_roles_and_test_data(t, orders, tmp_path):
    named = orders.rename(columns={"customer_id": "b", "sku": "a"})
    named.assign(a=named.a.map("{:04}".format)).to_csv(tmp_path / "odd.csv.gz", index=False)
    test = pl.DataFrame({"b": [FIRST], "a": ["0100"]})
    study = t.tune(tmp_path / "odd.csv.gz", user="b", item="a", test=test, register="odd", **QUICK)
    assert study.result["counts"]["users"] == 1
    assert study.model.similar("0001", n=1)["item"][0].startswith("000")


def test_ctrl_c_stops_a_study_which_can_be_resumed(t, orders):
    study = t.tune(orders, algorithm="als", trials=10**6, study="<b>long/one", wait=False)

    def interrupt():
        while "complete" not in set(study.trials_dataframe()["state"]):
            time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt, match="study='<b>long/one'"):
        study.wait()
    assert t.recommender_study("<b>long/one").state == "stopped"
    assert "<b>long" not in study._repr_html_().replace("<b>&lt;", "")
    kept = study.trials_dataframe().query("state == 'complete'")
    resumed = t.tune(orders, trials=1, study="<b>long/one")
    assert resumed.result["trials"]["complete"] == len(kept)


def test_mistakes_are_named(t, orders):
    for mistake, message in [
        ({"algorithm": "nope"}, "nope"),
        ({"item": "product"}, "product"),
        ({"timeout": "soon"}, "90s"),
        ({"trails": 3}, "trails"),
    ]:
        with pytest.raises(tunery.InputError, match=message):
            t.tune(orders, **mistake)
    with pytest.raises(tunery.InputError, match="No such file"):
        t.tune("absent.csv")
    with pytest.raises(tunery.InputError, match="not a int"):
        t.tune(3)
    with pytest.raises(tunery.NotFoundError):
        t.model("absent@champion").recommend(["1"])
