#!/usr/bin/env bash
# Rewrites every customer's list whenever the champion changes. Run it in an empty folder, with
# `tunery` on PATH. It keeps its own home there.
set -euo pipefail
export TUNERY_HOME="$PWD/home"
unset TUNERY_URL

tunery datasets generate shop --out orders.csv
tunery hooks add lists --model shop --alias champion --batch files/lists.csv

echo "A first champion: everyone gets the best sellers"
tunery tune orders.csv --algorithm popularity --trials 1 --register shop --alias champion
head -n 3 home/files/lists.csv

echo "A challenger passes the gate, and the hook runs again"
tunery tune orders.csv --algorithm ease --trials 4 --register shop --promote champion
head -n 3 home/files/lists.csv

tunery hooks deliveries
