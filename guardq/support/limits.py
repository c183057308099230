"""The stated limits. Each keeps a request within minutes and 4 GB; docs/limits.md lists them."""

CHANNELS = 10**7  # below 2**24, which the float64 solver's exact service rates rely on
GUARDS = 1000  # where calls retry: a level costs g³
LEVELS = 2 * 10**7
RATE_ROW_LEVEL = 10**15
DIGITS = 10_000
TAYLOR_ORDER = 100
SYMBOLIC_TAYLOR_ORDER = 8
TERMS = 20_000  # of a result in symbols
SERIES_ENTRIES = 10**6
SERIES_OPERATIONS = 4e8
EXACT_GUARDS, SYMBOLIC_GUARDS = 30, 3  # in closed forms, and in a tail that is algebraic
MOMENT_ORDER = 50
RETRIALS = 20_000  # one by one; each adds a rounding error
PHASES, MOVES = 5000, 250_000  # of a chain
STEP, RATE_DEGREE = 1000, 10  # of a move
CHAIN_STATES = 10**6  # up to the highest level that a move names, or up to a truncation level
SWEEP_POINTS = 250_000
FILE_BYTES = 20 * 2**20
FORMULA_LENGTH, FORMULA_DEPTH, FORMULA_EXPONENT = 4000, 40, 10_000
FORMULA_STEPS = 100_000  # for one value

NUMBER_LENGTH = 1000  # characters of text, or digits of a numerator or a denominator
NUMBER_EXPONENT = 300
RATE_SPREAD = 1e60  # between the total arrival rate and any other rate that is not zero

ARRAY_ENTRIES = 10**8
RETRIAL_STATES = 10**10  # states of the orbit, times retrials
BASIS_ENTRIES = 25 * 10**7  # of the vectors that give the tail of the wait
FLOAT_OPERATIONS = 10**12
PRECISE_BYTES = 1.5e9
PRECISE_OPERATIONS = 5e8  # mpmath operations, weighted by their precision
BALL_OPERATIONS = 2.5e10
