"""Small portfolios valued in this process, and their reports read back."""

import csv
import uuid
from html.parser import HTMLParser

from vitalicia.analysis.explain.explanation import explanation_of, stored_policy
from vitalicia.runs.folder import RunFolder, rerun_job
from vitalicia.runs.local import run_locally
from vitalicia.schemas.job import Job
from vitalicia.storage import Location


def policy(policy_id, benefit=1000, **changes):
    return {
        "policy_id": policy_id,
        "product": "annuity",
        "sex": "F",
        "birth_date": "1955-03-01",
        "issue_date": "2020-03-01",
        "benefit": benefit,
        "premium_type": "single",
        "technical_rate": 0.02,
    } | changes


def folder_at(place):
    return RunFolder(Location.of(place))


def run(out, portfolio, basis=None, **keys):
    """`portfolio` is a file or a list of policies, and `basis` a file or its text."""
    if isinstance(portfolio, list):
        policies, portfolio = portfolio, out.with_suffix(".csv")
        with portfolio.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, dict.fromkeys(name for p in policies for name in p))
            writer.writeheader()
            writer.writerows(policies)
    job = {"version": 1, "id": uuid.uuid4().hex, "valuation_date": "2025-12-31"}
    job |= {"portfolio": str(portfolio), "out": str(out), "basis": _basis_file(out, basis)}
    run_locally(Job.parse(job | keys, "test"), workers=1)
    return folder_at(out)


def rerun(earlier, out, basis, **keys):
    run_locally(rerun_job(earlier, str(out), basis=_basis_file(out, basis), **keys), workers=1)
    return folder_at(out)


def _basis_file(out, basis):
    if isinstance(basis, str):
        out.with_suffix(".toml").write_text(basis, encoding="utf-8")
        basis = out.with_suffix(".toml")
    return basis and str(basis)


class Report(HTMLParser):
    """A report.html as its reader sees it."""

    def __init__(self, folder):
        super().__init__()
        self.tags, self.attributes, self.headings, self.rows = set(), set(), [], []
        self.text, self._open = "", []
        self.source = (Location.of(str(folder)) / "report.html").read().decode()
        self.feed(self.source)
        assert not self._open

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}
        if tag != "meta":
            self._open.append(tag)
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        assert self._open.pop() == tag
        self.text += "" if tag in ("code", "span", "strong") else "\n"

    def handle_data(self, data):
        self.text += "" if "style" in self._open else data
        if "h2" in self._open:
            self.headings.append(data)
        if {"td", "th"} & set(self._open):
            self.rows[-1][-1] += data

    def row(self, label):
        """The other cells of the first row that starts with `label`."""
        return next(cells[1:] for cells in self.rows if cells[0] == label)


def written(amount, sign=""):
    return f"{amount:{sign},.2f}".replace("-", "−")


def explain(folder, policy_id, row=None):
    return explanation_of(stored_policy(folder, policy_id, row))
