"""`noisyrel schema`: the JSON Schema of a study."""

from noisyrel.cli.options import print_json


def schema() -> None:
    """Print the JSON Schema of a study, for editors to complete and check keys with."""
    from noisyrel.study.json_schema import study_json_schema

    print_json(study_json_schema())
