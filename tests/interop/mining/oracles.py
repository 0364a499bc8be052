"""Independent answers for the mining and reading tests."""

import json
import sys
from pathlib import Path

import pandas as pd


def rules(task):
    from mlxtend.frequent_patterns import association_rules, fpgrowth
    from mlxtend.preprocessing import TransactionEncoder
    from scipy.stats import chi2_contingency

    lines = Path(task["file"]).read_text().splitlines()
    baskets = [[item.strip() for item in line.split(",")] for line in lines]
    encoder, n = TransactionEncoder(), len(baskets)
    frame = pd.DataFrame(encoder.fit_transform(baskets), columns=encoder.columns_)
    found = association_rules(fpgrowth(frame, 0.01, use_colnames=True), n, min_threshold=0.15)
    answers = {}
    for rule in found.to_dict("records"):
        s, a, c = (round(rule[f"{k}support"] * n) for k in ("", "antecedent ", "consequent "))
        test = chi2_contingency([[s, a - s], [c - s, n - a - c + s]], correction=False)
        sides = ["|".join(sorted(rule.pop(side))) for side in ("antecedents", "consequents")]
        answers[">".join(sides)] = {**rule, "chi2": test.statistic, "p": test.pvalue}
    return answers


def pmml(task):
    from pypmml import Model
    from pypmml.base import PMMLContext

    model = Model.fromFile(task["file"])
    inner = model._java_model
    sizes = [inner.numberOfTransactions(), len(inner.associationRules())]
    kind = model.modelElement
    PMMLContext.shutdown()
    return [kind, *sizes]


def graphs(task):
    import networkx as nx

    graph = nx.read_graphml(task["graphml"])
    twin = nx.node_link_graph(json.loads(Path(task["json"]).read_text()), edges="links")
    condensed = nx.condensation(graph)
    communities = [
        [sorted(node["members"]), condensed.out_degree(at) == 0]
        for at, node in condensed.nodes(data=True)
        if len(node["members"]) > 1
    ]
    same = sorted(graph.edges(data="weight")) == sorted(twin.edges(data="weight"))
    return {"same": same, "communities": communities}


def write_xls(frame, path):
    import xlwt

    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("Sales"), xlwt.easyxf(num_format_str="M/D/YY h:mm")
    for row, values in enumerate([frame.columns, *frame.itertuples(index=False)]):
        for column, value in enumerate(values):
            if isinstance(value, pd.Timestamp):
                sheet.write(row, column, value, dated)
            elif not pd.isna(value):
                sheet.write(row, column, value)
    book.save(path)


def exports(task):
    """Saves the first order lines as a spreadsheet, a German Excel, pandas and pyarrow would."""
    folder = Path(task["folder"])
    frame = pd.read_csv(
        task["file"], nrows=task["rows"], dtype={"InvoiceNo": str, "StockCode": str}
    )
    frame["InvoiceDate"] = pd.to_datetime(frame["InvoiceDate"])
    frame.loc[0, "Description"] = "CRÈME & <BRÛLÉE> £5"
    frame.to_csv(folder / "clean.csv", index=False)
    german = {"sep": ";", "decimal": ",", "encoding": "cp1252", "date_format": "%d.%m.%Y %H:%M"}
    frame.to_csv(folder / "german.csv", index=False, lineterminator="\r\n", **german)
    frame.to_csv(folder / "zipped.zip")
    frame.to_parquet(folder / "retail.parquet")
    frame.to_feather(folder / "lz4.feather", compression="lz4")
    frame.to_feather(folder / "zstd.feather", compression="zstd")
    frame.to_json(folder / "columns.json", date_format="iso")
    frame.to_json(folder / "split.json", orient="split", date_format="iso")
    for code in ("InvoiceNo", "StockCode"):
        frame[code] = [int(text) if text.isdigit() else text for text in frame[code]]
    with pd.ExcelWriter(folder / "retail.xlsx") as book:
        frame.to_excel(book, sheet_name="Sales", index=False, startrow=2)
        book.sheets["Sales"]["A1"] = "Online Retail export"
    frame.to_excel(folder / "retail.ods", index=False)
    write_xls(frame, folder / "retail.xls")
    with pd.ExcelWriter(folder / "sheets.xlsx") as book:
        frame[:5].to_excel(book, sheet_name="2010")
        frame[:7].to_excel(book, sheet_name="2011")


task = json.load(sys.stdin)
oracles = {oracle.__name__: oracle for oracle in (rules, pmml, graphs, exports)}
print(json.dumps(oracles[task["oracle"]](task)))
