"""Services of the machine: compiling kernels, counting cores and replacing files safely."""
