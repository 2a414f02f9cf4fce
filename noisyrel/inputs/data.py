"""A study's `data`, with a value for every input."""

from noisyrel.inputs.joint import JointInputs
from noisyrel.study.data import Data, read_rows
from noisyrel.study.schema import Study


def read_data(study: Study, *, as_format_1: bool = False) -> Data | None:
    """The earlier runs. An unread input that has no column gets its central value.

    `as_format_1` reads them as a run in that format did: every row, and g from its own column.
    """
    is_all_read = study.data is None or set(study.read_names) >= set(study.free_names)
    central = {} if is_all_read else JointInputs.from_study(study).central_point()
    return read_rows(study, central, as_format_1)
