"""Tables as people really save them.

`files` gives cells, `layout` finds the header, and `rows` accounts for each row and gives columns of numbers, in the
unit that `column_units` finds. None of them says what a row stands for:
`measured` makes lengths of the rows, with `single_rods` and `histograms`.
The package `fibres` makes paths of them, and `measurements` a lab's samples.
"""
