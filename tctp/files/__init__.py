"""Reading and writing. A reader uses what it understands, and refuses the rest by name.

`grids` and `workbooks` give rows of `cells`, and `table` finds the `headings` among them.
`jobs` makes an instance of the columns, unless `doubts` finds another meaning in them.
"""
