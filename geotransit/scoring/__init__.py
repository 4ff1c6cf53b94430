"""How good a network is: the kernel for the search, the assignment for the reader."""
