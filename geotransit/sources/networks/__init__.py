"""Lines files, and folders of nodes, links and demand."""
