"""What is measured on a projection: premiums, reserves, floors, lapses and cash flows."""
