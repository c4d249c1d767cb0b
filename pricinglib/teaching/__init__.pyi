# What chapters import from this package. Each name loads on first use.

from .course import Course as Course
from .course import tidy_id as tidy_id
from .slips import read_slips as read_slips
