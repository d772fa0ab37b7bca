"""The dispatching rules, and the traits that a learned rule weighs. Genes and weights follow this order."""

RULES = (
    "wspt",
    "wlwkr",
    "wtwork",
    "egd",
    "eod",
    "emod",
    "mst",
    "sop",
    "popnr",
    "psop",
    "pwkr",
    "rnd",
    "mwkr",
    "mopnr",
    "atcs",
)
MAKESPAN_RULES = ("mwkr", "mopnr")
DATED_RULES = ("egd", "eod", "emod", "mst", "sop", "psop")

# The rule atcs needs changeovers. A slack of ATCS_SLACK mean durations lowers its priority by a factor of e, and so
# does a changeover of ATCS_CHANGEOVER mean changeovers.
ATCS_SLACK, ATCS_CHANGEOVER = 4.0, 0.3

TRAITS = (
    "duration",
    "log_duration",
    "next_duration",
    "work_left",
    "log_work_left",
    "steps_left",
    "work",
    "log_weight",
    "slack",
    "spare",
)
DATED_TRAITS = ("slack", "spare")
