#!/usr/bin/env bash
# Explains a shop's baskets to its merchandisers. Run it in an empty folder, with `tunery` on PATH.
set -euo pipefail

tunery datasets generate shop --out orders.csv

echo "What each product is bought with, for the chain and for each store"
tunery analyze pairs orders.csv --store store --min-count 10 --top 1 --limit 5 --out partners.csv

echo "What the promotions added"
tunery analyze baseline orders.csv --promotion promotion --limit 5

echo "What else the promoted products sold"
tunery analyze affinity orders.csv --promoted --promotion promotion --min-count 5 --limit 5

echo "The best customers, and how much of the range each segment buys"
tunery analyze rfm orders.csv --tiles 5 --limit 5 --out segments.csv
tunery analyze saturation orders.csv --level category --group-by rfm:2 --show deciles --limit 5

echo "The last 16 weeks, counted once, and November from those counts"
tunery analyze affinity orders.csv --counts weeks.parquet --min-count 1 --limit 0
tunery analyze rollup weeks.parquet --from 2024-11-04 --to 2024-11-30 --min-count 10 --limit 5
