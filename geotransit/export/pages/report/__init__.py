"""`report.html`: the study in one file that a board can read, print and vote on."""
