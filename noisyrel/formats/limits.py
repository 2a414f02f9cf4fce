"""How large a study, an expression or a table may be. All lie well above real use."""

MAX_STUDY_BYTES = 1_000_000
MAX_STUDY_DEPTH = 20
# Counted after aliases are expanded, so a few lines cannot grow into gigabytes.
MAX_STUDY_VALUES = 100_000
MAX_STUDY_CHARACTERS = 2_000_000
MAX_INPUTS = 1_000
MAX_OUTPUTS = MAX_CRITERIA = 500
# Of all the arrays that one run gives, without their coordinates.
MAX_ARRAY_VALUES = 20_000

# An expression together with its `let` definitions.
MAX_EXPRESSION_CHARACTERS = 100_000
MAX_EXPRESSION_DEPTH = 100

# The exact Gaussian process holds an n-by-n matrix: 3.2 GB at this size.
MAX_POINTS = 20_000
MIN_POINTS = 3

MAX_TABLE_BYTES = 200_000_000
# Once it is unpacked.
MAX_WORKBOOK_BYTES = 100_000_000
MAX_TABLE_ROWS = 50_000
# Spreadsheets pad their exports with empty rows, so there may be more lines than rows.
MAX_TABLE_LINES = 2 * MAX_TABLE_ROWS
# Room for the arrays of a run and their coordinates.
MAX_TABLE_COLUMNS = 50_000
