"""The built study area, the questions that it answers, and a proposal for it."""
