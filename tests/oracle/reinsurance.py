"""The share of a policy that a treaty takes, and the reinsurer's flows."""

from oracle.mortality import NoValueError


class Cession:
    def __init__(self, policy):
        contract, keys = policy.contract, policy.settings
        name = policy.row.get("treaty", keys.get("treaty"))
        if not name and policy.row.get("ceded_share"):
            raise NoValueError("a ceded share without a treaty")
        self.treaty = treaty = keys["treaties"][name] if name else {}
        self.on_risk_premiums = "price" in treaty
        share = treaty.get("quota", 0)
        largest = max([contract.benefit, *contract.covers.values()]) * contract.current_multiple
        if "retention" in treaty and largest:
            share += (1 - share) * max(0, 1 - treaty["retention"] / largest)
        is_risk = contract.product in ("term", "whole_life", "funeral")
        is_ceded = not policy.is_account and (is_risk or not self.on_risk_premiums)
        self.share = policy.row.get("ceded_share", share) * is_ceded
        self.share_of_savings = 0 if self.on_risk_premiums else self.share

    def flows(self, gross, priced_on=None):
        """Risk premiums are a multiple of the benefits of `priced_on`, by default of `gross`."""
        if self.on_risk_premiums:
            premiums = self.treaty["price"] * (priced_on or gross)["benefits"]
            ceded = {"benefits": gross["benefits"], "premiums": premiums}
        else:
            ceded = {
                kind: gross[kind] for kind in ("premiums", "benefits", "bonuses", "surrenders")
            }
            ceded["expenses"] = self.treaty.get("commission", 0) * gross["premiums"]
        return {kind: self.share * payments for kind, payments in ceded.items()}
