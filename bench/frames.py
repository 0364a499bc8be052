"""Times one study from a frame and from the command line, in turn. Prints median seconds."""

import json
import statistics
import subprocess
import sys
import time

import pandas as pd
import polars as pl
import tunery

ROUNDS = 3

url, source, command = sys.argv[1:]
ratings = pd.read_csv(source)
t = tunery.connect(url, progress=False)
times: dict[str, list[float]] = {"cli": [], "pandas": [], "Polars": []}
# The first round warms the server and its worker, and is not counted.
for turn, way in enumerate([*times] * (ROUNDS + 1)):
    # Data that the server has not seen, so that each turn stores it.
    frame = ratings.iloc[turn:]
    frame.to_parquet("ratings.parquet", index=False)
    given = pl.from_pandas(frame) if way == "Polars" else frame
    started = time.perf_counter()
    if way == "cli":
        line = f"tune ratings.parquet -a popularity --trials 1 --register films --server {url}"
        subprocess.run([command, *line.split()], check=True, capture_output=True)
    else:
        t.tune(given, algorithm="popularity", trials=1, register="films")
    times[way].append(time.perf_counter() - started)
print(json.dumps({way: statistics.median(seconds[1:]) for way, seconds in times.items()}))
