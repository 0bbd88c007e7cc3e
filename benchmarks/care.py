"""The microseconds that one core takes over a care annuity, through `vitalicia.value`.

They are monthly, for life, with level premiums, on lives of 40 to 70 that share no projection.
"""

import timeit

import numpy as np
import pyarrow as pa

import vitalicia

POLICIES = 20_000
CARE = {"incidence": [0.009849849, -0.0008284281, 0.0000186779], "mortality_factor": 1.7}
TABLES = {"first_order": "PER2020_Ind_1er.orden", "second_order": "PER2020_Ind_2ndo.orden"}
BASIS = {"technical_rate": 0.02, "classes": {"care": {**TABLES, "care": CARE}}}

random = np.random.default_rng(1)
issued = np.datetime64("2025-12-30") - random.integers(0, 3650, POLICIES).astype("m8[D]")
portfolio = pa.table(
    {
        "policy_id": np.arange(POLICIES).astype(str),
        "product": ["care_annuity"] * POLICIES,
        "sex": random.choice(["M", "F"], POLICIES),
        "birth_date": issued - random.integers(40 * 365, 70 * 365, POLICIES).astype("m8[D]"),
        "issue_date": issued,
        "benefit": np.full(POLICIES, 12_000.0),
        "premium_type": ["level"] * POLICIES,
        "payment_frequency": np.full(POLICIES, 12),
    }
)
times = timeit.repeat(lambda: vitalicia.value(portfolio, "2025-12-31", BASIS), number=1, repeat=4)
print(f"{min(times) / POLICIES * 1e6:.1f}")
