from collections import Counter
from itertools import permutations

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tunery


def test_rules_are_those_that_counting_finds(t, orders):
    baskets = orders.groupby("customer_id").sku.apply(list)
    pairs = Counter(pair for basket in baskets for pair in permutations(basket, 2))
    rules = t.mine("rules", orders, min_count=12, min_confidence=0, max_length=2, excludes=[1])
    found = {(*a, *b): n for a, b, n in rules[["antecedent", "consequent", "count"]].values}
    assert found == {pair: n for pair, n in pairs.items() if n >= 12 and 1 not in pair}
    assert len(found) > 20


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pd.Series([7.0, None, 7.0]), 7.0),
        (pd.Series([7, None, 7], dtype="UInt8"), 7),
        (pd.Series([7, 8, 7], dtype="category"), 7),
        (pd.Series(["007", "7", "007"]), "007"),
        (pd.Series([7, "A", 7]), "7"),
    ],
    ids=["float", "nullable", "category", "text", "mixed"],
)
def test_an_id_comes_back_as_it_went_in(t, column, expected):
    frame = pd.DataFrame({"order": [1, 2, 3], "item": column}).set_index("order")
    [[item]] = t.mine("itemsets", frame, min_count=2)["items"]
    assert (item, type(item)) == (expected, type(expected))


def test_results_are_of_the_library_that_the_data_was(t):
    columns = {"user": [1, 1, 2, 2], "item": [5, 6, 5, 6], "time": [1, 2, 3, 4]}
    found = t.mine("sequences", pl.LazyFrame(columns), min_count=2, min_length=2)
    assert found["sequence"].to_list() == [[[5], [6]]]
    none = t.mine("itemsets", pa.table(columns), min_count=9)
    assert (type(none), none.num_rows, "support" in none.column_names) == (pa.Table, 0, True)


def test_a_stored_dataset_is_used_by_name(t, orders):
    assert t.upload(orders, "kept")["report"]["columns"]["user"] == "customer_id"
    assert t.mine("itemsets", "datasets:/kept", max_length=1)["count"].sum() == len(orders)
    with pytest.raises(tunery.InputError, match="top-rules"):
        t.mine("rule", orders)
    with pytest.raises(tunery.InputError, match="min-support"):
        t.mine("rules", "datasets:/kept", min_support=5)
