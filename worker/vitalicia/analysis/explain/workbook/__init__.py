"""One policy as a workbook whose formulas lead from q and spot rates to both reserves."""
