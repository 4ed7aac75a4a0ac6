"""The names of the files in a results folder."""

from mscbench.logs.store.failure_file import FAILURE_FILE
from mscbench.system.locking import CLAIM_SUFFIX

FORMAT_PREFIX = "mscbench results "  # begins the text of FORMAT_FILE

# No name here ends in json, csv, txt or info: above the logs, such a file makes IOHanalyzer read runs twice.
FORMAT_FILE = "FORMAT"
PLAN_FILE = "planned.log"
TIMING_FILE = "timed.log"
CAMPAIGN_FILE = "made.log"
CODE_FOLDER = "code"
LOCK_FILE = "lock"
PENDING_FILE = "pending"
LOG_FOLDER = "ioh"
CHANGE_FOLDER = ".change"  # hidden, so that no reader takes its files for logs
OWN_FILES = (
    FORMAT_FILE,
    PLAN_FILE,
    FAILURE_FILE,
    TIMING_FILE,
    CAMPAIGN_FILE,
    LOCK_FILE,
    LOCK_FILE + CLAIM_SUFFIX,
    PENDING_FILE,
)
