"""Times one peer's methods on one task, and reports the quickest.

Input is prepared in the peer's own form before the clock starts, except for `parquet`.
Each method runs in a child process, so that one that is too slow or too large can be stopped.
"""

import json
import multiprocessing
import resource
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from importlib.metadata import version
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

Task = dict[str, Any]
Methods = dict[str, Callable[[], Any]]


def load(task: Task) -> list:
    return json.loads(Path(task["file"]).read_text())


def share(count: int, total: int) -> float:
    return (count - 0.5) / total


def one_hot(baskets: list[list[int]], least: int) -> pd.DataFrame:
    """Only the frequent items get a column, which spares the peer the rest."""
    counts = Counter(item for basket in baskets for item in basket)
    columns = {item: at for at, item in enumerate(i for i, n in counts.items() if n >= least)}
    cells = np.zeros((len(baskets), len(columns)), dtype=bool)
    for row, basket in enumerate(baskets):
        cells[row, [columns[item] for item in basket if item in columns]] = True
    return pd.DataFrame(cells)


def pyfim(task: Task) -> Methods:
    import fim

    baskets = load(task)
    return {
        name: lambda name=name: getattr(fim, name)(baskets, supp=-task["minCount"], report="a")
        for name in ("eclat", "fpgrowth", "relim")
    }


def mlxtend(task: Task) -> Methods:
    from mlxtend.frequent_patterns import apriori, fpgrowth

    frame = one_hot(load(task), task["minCount"])
    support = share(task["minCount"], len(frame))
    return {
        "fpgrowth": lambda: fpgrowth(frame, support),
        "apriori": lambda: apriori(frame, support, low_memory=True),
    }


def rusket_itemsets(task: Task) -> Methods:
    import rusket
    from scipy.sparse import csr_matrix

    baskets = load(task)
    starts = np.cumsum([0, *map(len, baskets)])
    items = np.concatenate([sorted(basket) for basket in baskets])
    matrix = csr_matrix((np.ones(len(items), dtype=np.uint8), items, starts))
    support = share(task["minCount"], len(baskets))
    return {
        name: lambda name=name: rusket.mine(matrix, support, use_colnames=False, method=name)
        for name in ("fpgrowth", "eclat")
    }


def rusket_utility(task: Task) -> Methods:
    import rusket

    baskets, utilities = load(task)
    return {"hupm": lambda: rusket.HUPM(baskets, utilities, task["minUtility"]).mine()}


def rusket_sequences(task: Task) -> Methods:
    import rusket

    sequences = load(task)
    return {"prefixspan": lambda: rusket.PrefixSpan(sequences, task["minCount"]).mine()}


def rusket_parquet(task: Task) -> Methods:
    import pyarrow.parquet
    import rusket

    def streamed(method: str) -> pd.DataFrame:
        table = pyarrow.parquet.read_table(task["file"])
        orders, items = (column.to_numpy() for column in table.columns)
        miner = rusket.FPMiner(int(items.max()) + 1, max_ram_mb=None).add_chunk(orders, items)
        return miner.mine(task["minSupport"], method=method, use_colnames=False)

    def framed() -> pd.DataFrame:
        frame = pd.read_parquet(task["file"])
        return rusket.FPGrowth.from_transactions(frame, min_support=task["minSupport"]).mine()

    return {
        "FPMiner fpgrowth": lambda: streamed("fpgrowth"),
        "FPMiner eclat": lambda: streamed("eclat"),
        "FPGrowth": framed,
    }


def measure(method: Callable[[], Any], pipe: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (12 << 30, 12 << 30))
    start = time.perf_counter()
    found = method()
    pipe.send((time.perf_counter() - start, len(found)))


def main(task: Task) -> Task:
    warnings.simplefilter("ignore")
    peers = [pyfim, mlxtend, rusket_itemsets, rusket_utility, rusket_sequences, rusket_parquet]
    methods = {peer.__name__: peer for peer in peers}[task["peer"]](task)
    package = task["peer"].split("_")[0]
    best = {"seconds": task["patience"], "method": None, "count": None}
    for name, method in methods.items():
        ours, theirs = multiprocessing.Pipe()
        child = multiprocessing.get_context("fork").Process(target=measure, args=(method, theirs))
        child.start()
        if ours.poll(best["seconds"]):
            seconds, count = ours.recv()
            if seconds < best["seconds"]:
                best = {"seconds": seconds, "method": name, "count": count}
        child.kill()
        child.join()
    return {**best, "package": f"{package} {version(package)}"}


print(json.dumps(main(json.load(sys.stdin))))
