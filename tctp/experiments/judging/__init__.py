"""From frames to verdicts on the claims of the paper."""
