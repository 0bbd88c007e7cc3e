from contextlib import closing
from datetime import date

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from cluster import CHUNK_ROWS, DATE, ROWS, Cluster
from support import vitalicia
from vitalicia.sample.book import write_sample
from vitalicia.storage import Location


@pytest.fixture(scope="session")
def book(tmp_path_factory):
    """A folder with a basis and a portfolio, of which one row is rejected."""
    folder = tmp_path_factory.mktemp("book")
    portfolio, _ = write_sample(Location.of(folder), ROWS, date.fromisoformat(DATE))
    table = pq.read_table(portfolio.uri)
    products = table["product"].to_pylist()
    products[700] = "Mrs Secret"
    table = table.set_column(table.column_names.index("product"), "product", pa.array(products))
    pq.write_table(table, portfolio.uri, row_group_size=CHUNK_ROWS)
    return folder


@pytest.fixture(scope="session")
def calm(book, tmp_path_factory):
    """The book's run with no broker, one process and nothing going wrong."""
    out = tmp_path_factory.mktemp("calm")
    inputs = [book / "portfolio.parquet", "--basis", book / "basis.toml", "--date", DATE]
    vitalicia("run", *inputs, "--out", out, "--workers", 1, expect=3)
    return out


@pytest.fixture
def cluster(book, tmp_path):
    """A broker with no worker yet."""
    with closing(Cluster(tmp_path, book)) as started:
        yield started


@pytest.fixture(scope="module")
def shared(book, tmp_path_factory):
    """A broker and a worker that serve a whole module, whose tests leave them sound."""
    with closing(Cluster(tmp_path_factory.mktemp("shared"), book)) as started:
        started.worker()
        yield started
