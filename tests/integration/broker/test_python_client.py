import pandas as pd
import pytest

import vitalicia
from cluster import DATE


def test_a_table_is_valued_by_the_workers_and_their_errors_name_arguments(shared, calm):
    table, out = pd.read_parquet(shared.portfolio), shared.root / "from-python"
    with pytest.warns(UserWarning, match="."):
        done = vitalicia.run(table, DATE, out, shared.basis, broker=shared.broker.url)
    assert done.totals == vitalicia.open_run(calm).totals
    with pytest.raises(vitalicia.InputError, match="overwrite=True"):
        vitalicia.run(table, DATE, out, broker=shared.broker.url)
