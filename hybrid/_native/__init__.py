"""What compiled code is built from: structs, kernels, elementary functions and random numbers."""
