"""What can be measured, from the coefficients that any method returns."""
