"""The two mixed integer programs of Section 7, in PySCIPOpt, and their LP bounds."""
