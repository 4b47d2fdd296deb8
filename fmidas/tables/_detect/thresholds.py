"""The numbers on which the guesses turn, each with its reason."""

# The header.
PERIODS_IN_HEADER = 0.6  # of the cells from the first period on; the rest may be totals or ranks
PERIODS_IN_A_RUN = 3  # under the same words; fewer may be months in another language
FIRST_ROWS = 5  # below a header, where codes, units or a frame's real header can stand
MERGED_FILLED = 0.6  # a merged column fills at most this share of its rows: two rows a label or so

# Columns of labels.
SAMPLED_ROWS = 5000  # enough to see all of a column's labels, and quick in any survey
MOST_LABELS = 300  # more than all countries, or all percentiles with their tails
MOST_PARTS_OF_YEAR = 40  # months, quarters and halves, each in two spellings
FEWEST_PARTS_OF_YEAR = 4  # fewer, as M1 to M3, may be anything
COUNTRY_CELLS = 2 / 3  # of a column of countries; half the US states' codes are countries' too

# A published table, or a survey.
LARGEST_TABLE = 10_000  # rows in a period; more are a survey
MOST_GROUPS = 101  # P0 to P100
USUAL_GROUPS = (3, 4, 5, 9, 10, 19, 20, 99, 100)  # how many numbered groups or limits there are
FEWEST_PEOPLE = 22  # fewer rising values a period may be the limits of twentieths
FILLED_GROUPS = 0.45  # of its groups that a table's blocks have; limits and shares differ in them
REPEATED_ROWS = 0.2  # a table has fewer, where designs overlap; a survey repeats most of its labels
STEADY_RANK = 0.6  # a label's rank varies less over periods; a household's in a panel varies more
UNEQUAL_SHARES = 0.1  # spread over mean, above which deciles' shares are of income, not of people

# What the figures are.
PERIODS_ADDING_UP = 0.7  # shares add up to a whole in this many periods; a cell may be missing
STEADY_SUM = 0.003  # shares' sums vary less than this over periods, and incomes' vary more
NINE_SHARES = (35, 85)  # percent of all income that the lower nine tenths may hold
STEADY_NINE_SHARES = 0.025  # and how little that varies
LORENZ_ROUNDING = 0.002  # by which the steps of cumulative shares may fall, though they rise
LORENZ_STEP = 0.6  # no tenth holds more of all income
RISING_BRACKETS = 5  # counts do not rise through this many brackets; means and cumulated shares do
