"""These run against TUNERY_URL, with TUNERY_TOKEN. `npm run test:interop -- python` sets both."""

import os

import numpy as np
import pandas as pd
import pytest

import tunery


@pytest.fixture
def t():
    with tunery.connect(os.environ["TUNERY_URL"]) as client:
        yield client


@pytest.fixture(scope="session")
def orders():
    """Each customer buys five of the ten products of one taste, which is their ID modulo 4."""
    random = np.random.default_rng(0)
    rows = [
        (2**60 + customer, 100 * (customer % 4) + int(product))
        for customer in range(200)
        for product in random.choice(10, 5, replace=False)
    ]
    return pd.DataFrame(rows, columns=["customer_id", "sku"]).astype({"sku": "int32"})
