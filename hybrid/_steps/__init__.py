"""Steps that move one particle, with its coefficients frozen. One file for each."""
