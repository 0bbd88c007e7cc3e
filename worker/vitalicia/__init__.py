"""Life-insurance valuation: premiums, contractual reserve and best estimate."""
