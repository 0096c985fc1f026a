"""Files: from `grids` of `cells` to a `table` of `jobs`, unless there are `doubts`."""
