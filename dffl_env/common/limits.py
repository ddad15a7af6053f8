"""Limits of size, well above real use. Input past one is refused before any work starts."""

MAX_JOBS = 2_000_000
MAX_STAGES = 200
MAX_MACHINES_PER_STAGE = 1_000
MAX_FAMILIES = 2_000
MAX_CELLS = 20_000_000  # of jobs x stages, and of all setup tables together
MAX_MACHINE_CELLS = 100_000_000  # of jobs, or of operations, x machines that are listed one by one
MAX_OPERATIONS = 20_000_000
MAX_ROUTE = 10_000  # operations of one job
MAX_TIME = 1e15
MAX_SHIFT_INTERVALS = 10_000  # in one period
MAX_INTERVALS = 1_000_000  # a machine's stops, or its breakdowns; those of a whole line are limited by MAX_CELLS
MAX_FACTOR = 1e9  # of a speed, a weight or an actual time; the least is its inverse
MAX_FORMULA_LENGTH = 20_000
MAX_FORMULA_DEPTH = 500
MAX_INSTANCE_BYTES = 2**30
MAX_DOCUMENT_BYTES = 2**26  # scenarios, rules and other settings
MAX_FITTED_ORDERS = 100_000
MAX_TABLE_BYTES = 2**27  # a CSV file, or a workbook as saved
MAX_UNPACKED_BYTES = 2**29  # a workbook unpacked
MAX_TABLE_CELLS = 12_000_000  # rows x columns of one table, empty cells included
