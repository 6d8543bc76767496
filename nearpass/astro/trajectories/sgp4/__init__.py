"""SGP4 in compiled code. Its record is read only here, and by kernels through `kernels`."""
