"""Small parts that every folder may use. None of them loads a heavy library."""

from tracking.common.errors import CENT, MOST_MONEY, InputError, require_between, require_whole
from tracking.common.notices import Notice, Warns, act, from_words, in_order, note
from tracking.common.once import once
from tracking.common.progress import Progress, Report, reporting
from tracking.common.words import dollars, label, listed_names, plural, some, typed_amount, unit
