"""Units, formulas and the spindle curve; what a material and a tool are."""
