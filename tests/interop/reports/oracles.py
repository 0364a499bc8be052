"""The reports and a recipe's aggregations, computed plainly in pandas and SciPy."""

import json
import sys
from collections import Counter, defaultdict
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.stats import chi2_contingency

files = json.load(sys.stdin)
retail = pd.read_csv(files["retail"], dtype={"InvoiceNo": str, "CustomerID": str})
retail.columns = ["basket", "item", "label", "quantity", "time", "price", "customer", "store"]
shop = pd.read_csv(files["shop"]).rename(
    columns={
        "order_id": "basket",
        "product": "item",
        "customer_id": "customer",
        "order_date": "time",
        "unit_price": "price",
    }
)
for sales in (retail, shop):
    sales["time"] = pd.to_datetime(sales.time)
    sales["day"] = sales.time.dt.normalize()
    sales["revenue"] = sales.quantity * sales.price
buyers = retail.dropna(subset="customer")


def pairs(sales, unit, least_occurrences, least_count, **scope):
    total = sales[unit].nunique()
    lines = sales.groupby([unit, "item"], as_index=False)[["quantity", "revenue"]].sum()
    items = lines.groupby("item").agg(
        n=(unit, "size"), quantity=("quantity", "sum"), revenue=("revenue", "sum")
    )
    lines = lines[lines.item.map(items.n) >= least_occurrences]
    both = lines.merge(lines, on=unit).query("item_x != item_y").groupby(["item_x", "item_y"])
    sums = both[["quantity_x", "quantity_y", "revenue_x", "revenue_y"]].sum().assign(n=both.size())
    for (a, b), pair in sums[sums.n >= least_count].iterrows():
        n, left, right = pair.n, items.n[a], items.n[b]
        table = [[n, left - n], [right - n, total - left - right + n]]
        test = chi2_contingency(table, correction=False)
        valid = bool(test.expected_freq.min() >= 5)
        yield scope | {
            "item": a,
            "partner": b,
            "count": n,
            "itemCount": left,
            "partnerCount": right,
            "support": n / total,
            "confidence": n / left,
            "lift": n / left / (right / total),
            "chiSquared": test.statistic,
            "chiSquaredValid": valid,
            "significant": valid and bool(test.pvalue < 0.01),
            "itemQuantityTogether": pair.quantity_x,
            "partnerQuantityTogether": pair.quantity_y,
            "itemRevenueTogether": pair.revenue_x,
            "partnerRevenueTogether": pair.revenue_y,
            "itemQuantity": items.quantity[a],
            "partnerRevenue": items.revenue[b],
        }


def scoped():
    abroad = retail[retail.store.isin(["France", "Germany"])]
    periods = {"spring": ("2011-03-01", "2011-05-31"), "year": ("2011-01-01", "2011-11-30")}
    for store, sales in [(None, abroad), *abroad.groupby("store")]:
        for period, days in periods.items():
            yield sales[sales.day.between(*days)], {"store": store, "period": period}


def summary(sales, scope):
    rules = pd.DataFrame(pairs(sales, "basket", 1, 12))
    row = scope | {
        "firstTime": str(sales.time.min()),
        "lastTime": str(sales.time.max()),
        "baskets": sales.basket.nunique(),
        "items": sales.item.nunique(),
        "meanBasketSize": sales.groupby("basket").item.nunique().mean(),
        "rules": len(rules),
        "significantRules": rules.significant.sum(),
    }
    for name in ("support", "lift", "chiSquared"):
        for how in ("min", "mean", "max"):
            row[how + name[0].upper() + name[1:]] = rules[name].agg(how)
    return row


def tiles(values, count):
    """Equal groups in order of value and then of ID; the first groups take the remainder."""
    order = values.sort_index(key=lambda ids: ids.astype(int)).sort_values(kind="stable").index
    groups = np.array_split(np.arange(len(order)), count)
    return pd.Series(np.repeat(np.arange(count), [len(group) for group in groups]), order)


def rfm():
    as_of = pd.Timestamp("2011-11-30")
    grouped = buyers[buyers.day <= as_of].groupby("customer")
    found = pd.DataFrame(
        {
            "recencyDays": (as_of - grouped.day.max()).dt.days,
            "frequency": grouped.basket.nunique(),
            "monetary": grouped.revenue.sum().round(6),
        }
    ).query("monetary >= 10 and frequency <= 100")
    percentile = tiles(found.monetary, len(found)) / (len(found) - 1)
    found["r"], found["f"] = tiles(-found.recencyDays, 10), tiles(found.frequency, 4)
    found["m"] = pd.cut(percentile, [-1, 0.5, 0.8, 0.95, 1], labels=False)
    return found.eval("segment = 100 * r + 10 * f + m").reset_index().to_dict("records")


def saturation():
    count, total = buyers.groupby("customer").item.nunique(), buyers.item.nunique()
    found = pd.DataFrame({"count": count, "share": count / total, "decile": tiles(count, 10) + 1})
    return found.rename_axis("customer").reset_index().to_dict("records")


def substitutes():
    holders = shop.groupby("item").basket.agg(set)
    popular = sorted(holders.index, key=lambda item: (-len(holders[item]), item))[:60]
    for a, b in combinations(popular, 2):
        expected = len(holders[a]) * len(holders[b]) / shop.basket.nunique()
        n = len(holders[a] & holders[b])
        if n / expected < 0.8:
            yield {"item": a, "partner": b, "count": n, "expected": expected, "lift": n / expected}


def affinity(sales, left, right, members, least, promoted=False, **scope):
    """Tries every rule in every basket."""
    home = dict(zip(sales[left], sales[right], strict=True))
    sides = [sales[sales.promotion.notna()], sales[sales.promotion.isna()]]
    sold = [defaultdict(Counter), defaultdict(Counter)]
    for side, level in enumerate([left, right]):
        rows = sides[side] if promoted else sales
        for basket, node, revenue in zip(rows.basket, rows[level], rows.revenue, strict=True):
            sold[side][basket][node] += revenue
    lefts, rights, rules = Counter(), Counter(), defaultdict(lambda: np.zeros(3))
    for basket in sales.basket.unique():
        ifs, thens = sold[0][basket], sold[1][basket]
        rights.update(thens.keys())
        for size in range(1, members):
            for nodes in combinations(sorted(ifs), size):
                lefts[nodes] += 1
                for then, revenue in thens.items():
                    if promoted or all(home[node] != then for node in nodes):
                        rules[nodes, then] += [1, sum(ifs[node] for node in nodes), revenue]
    total = sales.basket.nunique()
    for (nodes, then), (n, if_sales, then_sales) in rules.items():
        if n >= least:
            yield scope | {
                "antecedent": nodes,
                "consequent": [then],
                "count": n,
                "support": n / total,
                "confidence": n / lefts[nodes],
                "lift": n / lefts[nodes] / (rights[then] / total),
                "antecedentSales": if_sales,
                "consequentSales": then_sales,
            }


def baseline():
    last_day = shop.day.max()
    for promotion in files["promotions"]:
        start, end = pd.Timestamp(promotion["from"]), pd.Timestamp(promotion["to"])
        first, last = start.to_period("W"), end.to_period("W")
        weights = {first - k: 0.7**k for k in range(1, 7)}
        weights |= {last + k: 0.7**k for k in range(1, 11)}
        weeks = [week for week in weights if week.end_time.normalize() <= last_day]
        for (item, store), sales in shop[shop.item.isin(promotion["items"])].groupby(
            ["item", "store"]
        ):
            weekly = sales.groupby(sales.day.dt.to_period("W"))[["quantity", "revenue"]].sum()
            usual = np.average(
                weekly.reindex(weeks, fill_value=0), 0, [weights[week] for week in weeks]
            )
            units, revenue = usual * ((end - start).days + 1) / 7
            during = sales[sales.day.between(start, end)]
            yield {
                "item": item,
                "store": store,
                "quantity": during.quantity.sum(),
                "baseline": units,
                "uplift": during.quantity.sum() - units,
                "baselineRevenue": revenue,
                "upliftRevenue": during.revenue.sum() - revenue,
            }


def aggregations():
    sales = retail[retail.store != "United Kingdom"].copy()
    sales["label"] = sales.label.str.strip()
    ordered = sales.sort_values(["time", "price"], ascending=[False, True], kind="stable")
    for store, rows in ordered.groupby("store"):
        yield {
            "Country": store,
            "n": len(rows),
            "size": len(rows),
            "count": rows.customer.count(),
            "sum": rows.quantity.sum(),
            "mean": rows.price.mean(),
            "min": str(rows.time.min()),
            "max": rows.price.max(),
            "mode": rows.quantity.mode().min(),
            "first": rows.item.iloc[0],
            "last": rows.item.iloc[-1],
            "unique": list(rows.basket.unique()),
            "n_unique": rows.customer.nunique(),
            "list": list(rows.customer.dropna()),
            "concatenate": "/".join(rows.item),
            "concat_lists": list(rows.label.dropna().str.split().explode()),
            "count_where": (rows.item == "POST").sum(),
            "percent_where": 100 * (rows.quantity == 12).mean(),
        }


def words():
    sales = retail[retail.store.isin(["Spain", "Italy"])]
    listed = sales.assign(words=sales.label.str.split()).explode("words")
    found = listed.groupby(["store", "words"]).quantity.agg(count="size", units="sum")
    return found.rename_axis(["Country", "words"]).reset_index().to_dict("records")


by_store = [(None, shop), *shop.groupby("store")]
answers = {
    "pairs": pairs(retail, "basket", 1000, 1),
    "pairs by customer": pairs(buyers, "customer", 550, 1),
    "pairs by store": (
        row for sales, scope in scoped() for row in pairs(sales, "basket", 1, 12, **scope)
    ),
    "summary": (summary(sales, scope) for sales, scope in scoped() if scope["period"] == "year"),
    "rfm": rfm(),
    "saturation": saturation(),
    "substitutes": substitutes(),
    "affinity": affinity(shop, "item", "item", 4, 4),
    "affinity across levels": (
        row
        for store, sales in by_store
        for row in affinity(sales, "category", "department", 3, 5, store=store)
    ),
    "affinity of promotions": affinity(shop, "item", "category", 2, 2, promoted=True),
    "baseline": baseline(),
    "aggregations": aggregations(),
    "words": words(),
}
print(json.dumps({name: list(rows) for name, rows in answers.items()}, default=lambda n: n.item()))
