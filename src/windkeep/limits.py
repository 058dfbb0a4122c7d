"""Set limits far above real use, so that a wrong or hostile input is rejected at once."""

FILE_BYTES = 2**30
UNPACKED_BYTES = 2**31
FILES = 20_000
CELLS = 200_000_000
SERIES_STEPS = 20_000_000

NETWORK_BYTES = 2**28  # of a .mat or a JSON file, unpacked
MATRIX_ENTRIES = 20_000_000  # of one table in a network
STRUCT_DEPTH = 20

PROBLEM_BYTES = 2**27  # of a StochOptFormat file, unpacked
PROBLEM_DEPTH = 100
STAGE_TERMS = 20_000_000  # variables, and coefficients that are not zero
STAGE_ENTRIES = 20_000_000  # outcomes × nodes, or for the kernel constraints × variables
POINT_CUT_STATES = 10_000  # combinations of integer states, beyond which cuts stay linear
TREE_TERMS = 2_000_000  # variables and coefficients of a deterministic equivalent
PROBLEM_ENTRIES = 500_000_000  # of all these kinds, over all stages

STUDY_BYTES = 2**20
STUDY_DEPTH = 30
STUDY_NODES = 1_000_000  # with every alias expanded

# Beyond these, rounding in the LP swamps the quantities and prices that decide the answer.
SIZE = 1e10  # MW or MWh
PRICE_USD_PER_MWH = 1e12
LOAD_SCALE = 1e6

STEPS = 10_000
DAYS = 20_000
BATTERIES = 2_000
FARMS = 1_000
ITERATIONS = 1_000_000
PATHS = 100_000
RUNS = 20_000
BUS_STEPS = 50_000_000
JOB_BYTES = 2**37  # of cuts, value functions or recorded paths in one job
