"""The `noisyrel` command, which is also `python -m noisyrel`."""

from noisyrel.own_process import run_and_exit


def _command() -> None:
    from noisyrel.cli.app import main

    main()


def main() -> None:
    run_and_exit(_command)


if __name__ == "__main__":
    main()
