"""What the columns mean, for the manual's reference, in those files of a run that have no model."""

_IN_FORCE = {
    "policies_in_force": "The policies in force. The rows of one `policy_id` count once, for the "
    "largest `policy_count` among them. A policy with rows in several groups counts in each, and "
    "once in the total.",
    "rows_in_force": "The rows whose status is `in_force`.",
    "yearly_premiums_in_force": "The level and natural premiums of those rows, at the rate of the "
    "present policy year. A level premium counts until its premium term ends.",
    "single_premiums_in_force": "The single premiums of those rows, whenever they were paid.",
}
SUMMARY = {
    "by": "What the line is grouped by, or `total`.",
    "group": "The group's name.",
    "policies": "The rows valued, whether in force or not.",
    "shortfall_policies": "The rows whose best estimate exceeds their contractual reserve by half "
    "a cent or more.",
    "shortfall_amount": "That excess, added up.",
    "policy_count": "The rows valued, each weighted by its `policy_count`.",
} | _IN_FORCE
REJECTS = {
    "row": "The row's place among the portfolio's policies, from 1.",
    "policy_id": "The row's id, as it was written.",
    "column": "The column of the row's first fault.",
    "value": "The cell at fault.",
    "reason": "What is wrong with it, in the run's language.",
    "line": "The line of the text file, or the row of the sheet. It is empty for Parquet.",
    "item": "The row's item, if the portfolio has that column.",
}
CASH_FLOWS = {
    "basis": "`first_order`, `best_estimate` or, with treaties, `reinsurance`, whose flows add up "
    "to the recoverable.",
    "product": "The product.",
    "year": "Year 1 is the twelve months from the valuation date.",
    "month": "Only with `--cashflow-step month`: the month, counted from 1 at the valuation date.",
    "premiums": "The expected premiums. On the first order, a premium counts only up to the "
    "tariff's.",
    "benefits": "The expected benefits, with returns of premiums and bonuses.",
    "expenses": "The expected expenses, with investment expenses and the acquisition loading or "
    "the commission. Those of `reinsurance` are the reinsurer's commission.",
    "surrenders": "The expected payments on lapses.",
    "pv_premiums": "The present value of `premiums` on the valuation date.",
    "pv_benefits": "The present value of `benefits`.",
    "pv_expenses": "The present value of `expenses`.",
    "pv_surrenders": "The present value of `surrenders`.",
    "floor": "In the first period of the first order, what the floors add to the contractual "
    "reserve.",
    "reserve": "The run-off: the expected value, at the start of the period, of all the flows "
    "from then on. Only the first period includes the floors.",
    "present_value": "The present value of the outgo less the premiums, plus `floor`. Summed over "
    "the periods, it is the reserve.",
    "bonuses": "Only with profit sharing: the part of the benefits that is discretionary. If you "
    "group by a column of this name or the next, ours takes the suffix `_calculated`.",
    "pv_bonuses": "The present value of `bonuses`.",
}
SUPERVISORY = {
    "policies": "The rows valued, whether in force or not.",
    "best_estimate_reserve": "The best estimate: the three kinds of outgo, less the premiums.",
    "pv_benefits": "The present value of the benefits.",
    "pv_expenses": "The present value of the expenses.",
    "pv_surrenders": "The present value of the payments on lapses.",
    "pv_premiums": "The present value of the premiums.",
    "surrender_today": "What surrendering every policy today would pay, without any "
    "`bonus_balance`.",
    "capital_at_risk": "The total of each policy's capital at risk.",
} | _IN_FORCE
