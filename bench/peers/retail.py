"""One report by openretailscience, from a CSV file to a Parquet file. Imports are not timed."""

import json
import sys
import time
from importlib.metadata import version

import ibis
import pandas as pd
from openretailscience.analysis.product_association import ProductAssociation
from openretailscience.segmentation.rfm import RFMSegmentation

job = json.load(sys.stdin)
duck = ibis.duckdb.connect(threads=job["threads"])
ibis.set_backend(duck)
duck.sql("SELECT 1").execute()
wanted = {
    "pairs": ["InvoiceNo", "StockCode"],
    "rfm": ["InvoiceNo", "CustomerID", "InvoiceDate", "Quantity", "UnitPrice"],
}[job["report"]]

start = time.perf_counter()
if job["reader"] == "pandas":
    frame = pd.read_csv(
        job["file"], usecols=wanted, dtype={"InvoiceNo": str}, parse_dates=wanted[2:3]
    )
    sales = ibis.memtable(frame)
else:
    raw = duck.read_csv(job["file"], types={"InvoiceNo": "VARCHAR", "StockCode": "VARCHAR"})
    sales = duck.create_table("sales", raw.select(wanted))
if job["report"] == "pairs":
    found = ProductAssociation(sales, "StockCode", "InvoiceNo")
else:
    named = sales.filter(sales.CustomerID.notnull()).select(
        customer_id=sales.CustomerID,
        transaction_id=sales.InvoiceNo,
        transaction_date=sales.InvoiceDate,
        unit_spend=sales.Quantity * sales.UnitPrice,
    )
    found = RFMSegmentation(named, current_date="2011-12-09")
found.table.to_parquet(job["out"])
seconds = time.perf_counter() - start
rows = int(duck.read_parquet(job["out"]).count().execute())
print(json.dumps({"seconds": seconds, "rows": rows, "version": version("openretailscience")}))
