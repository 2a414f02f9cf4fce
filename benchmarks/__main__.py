"""The scoreboard: the accuracy of noisyrel on problems whose answer is known.

status  list the stale tables and samples of the docs, and fail if there are any
update  measure the stale tables and samples, and write them into the docs
show    print tables on the seeds for development, and leave the docs alone
quick   compare the working tree with a commit, on the same problems and noise
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from loky import cpu_count

from benchmarks.case import ROOT, Case
from benchmarks.cases import full_groups, quick_groups
from benchmarks.comparison import compare
from benchmarks.pages import Region, regions
from benchmarks.samples import SAMPLES, sample_digest, sample_text
from benchmarks.store import DEFAULT_STORE, Code, plan_of, table_digest
from benchmarks.tables import GROUPS_OF, TABLES

# A first seed also draws the generated problems. The method is developed on other seeds than those
# of the docs, so that their figures are not flattered.
FIRST_SEED_OF_DOCS, FIRST_SEED_OF_DEVELOPMENT = 401, 1001


def cases_of(table: str, first_seed: int) -> list[Case]:
    groups = full_groups(first_seed)
    return [case for group in GROUPS_OF.get(table, [table]) for case in groups[group]]


def sources_of(region: Region) -> str:
    """A digest of all that the region's text depends on."""
    if region.name in SAMPLES:
        return sample_digest(region)
    if region.name not in TABLES:
        sys.exit(f"{region.page}: {region.name} is in neither TABLES nor SAMPLES of benchmarks/.")
    return table_digest(plan_of(cases_of(region.name, FIRST_SEED_OF_DOCS), FIRST_SEED_OF_DOCS))


def stale_regions() -> list[tuple[Region, str]]:
    pairs = ((region, sources_of(region)) for region in regions(ROOT))
    return [(region, sources) for region, sources in pairs if not region.is_made_from(sources)]


def table_text(name: str, code: Code, options: argparse.Namespace) -> str:
    plan = plan_of(cases_of(name, options.first_seed), options.first_seed, options.times)
    trials = code.trials(plan, options.store, options.workers)
    if None in trials:
        raise RuntimeError(f"{trials.count(None)} of its trials raised an error.")
    results = [
        result | {"case": case, "problem": case.name, "label": case.label, "seed": seed}
        for (case, seed), trial in zip(plan, trials, strict=True)
        for result in trial["results"]
    ]
    return TABLES[name](results)


def status(options: argparse.Namespace, scratch: Path) -> int:
    stale = stale_regions()
    for region, _ in stale:
        print(f"stale: {region.name} in {region.page.relative_to(ROOT)}")
    remedy = " Run `make scores`." * bool(stale)
    print(f"{len(stale)} of {len(regions(ROOT))} tables and samples are stale.{remedy}")
    return int(bool(stale))


def update(options: argparse.Namespace, scratch: Path) -> int:
    code, failed = Code(ROOT, scratch), False
    for region, sources in stale_regions():
        if options.only and region.name not in options.only:
            continue
        try:
            if region.name in SAMPLES:
                region.write(sample_text(region, code.environment), sources)
            else:
                region.write(table_text(region.name, code, options), sources)
            print(f"wrote {region.name} in {region.page.relative_to(ROOT)}", flush=True)
        except RuntimeError as error:
            print(f"{region.name} stays stale: {error}", file=sys.stderr)
            failed = True
    return int(failed)


def show(options: argparse.Namespace, scratch: Path) -> int:
    code = Code(options.code, scratch)
    try:
        for name in options.only:
            print(table_text(name, code, options), end="\n\n")
    except RuntimeError as error:
        sys.exit(f"{name}: {error}")
    return 0


def quick(options: argparse.Namespace, scratch: Path) -> int:
    small = quick_groups(options.first_seed)
    groups = small | full_groups(options.first_seed)
    labels, plan = [], []
    for name in options.only or small:
        for case, seed in plan_of(groups[name], options.first_seed, options.times):
            labels.append(f"{name}: {case.name}, {case.label}" if options.by_case else name)
            plan.append((case, seed))
    base, new = Code(options.base, scratch / "base"), Code(options.code, scratch / "new")
    before = base.trials(plan, options.store, options.workers)
    after = new.trials(plan, scratch / "store" if options.fresh else options.store, options.workers)
    pairs: dict[str, list] = {}
    for label, *pair in zip(labels, before, after, strict=True):
        pairs.setdefault(label, []).extend([pair] if all(pair) else [])
    print(f"Base: {options.base} ({base.digest}). New: {options.code} ({new.digest}).\n")
    print(compare(pairs))
    if base.digest == new.digest and not options.fresh:
        print("\nThe code is the same, so both sides are the same stored trials.")
    if None in before + after:
        counts = f"{before.count(None)} of the base, {after.count(None)} of the new code"
        print(f"\nTrials that raised an error, and are left out: {counts}.")
    return int(None in after)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    commands = parser.add_subparsers(required=True)
    parsers = {each: commands.add_parser(each.__name__) for each in (status, update, show, quick)}
    for command, own in parsers.items():
        own.set_defaults(command=command)
    for command in (update, show, quick):
        add = parsers[command].add_argument
        add("--store", type=Path, default=DEFAULT_STORE, help="default: $SCORE_STORE, if it is set")
        add("--workers", type=int, default=cpu_count())
    for command in (show, quick):
        add = parsers[command].add_argument
        add("--code", default=ROOT, help="a commit or a checkout, in place of the working tree")
        add("--first-seed", type=int, default=FIRST_SEED_OF_DEVELOPMENT)
        add("--times", type=float, default=1, help="take so many times the usual seeds")
    parsers[update].add_argument("--only", nargs="+", choices=[*TABLES, *SAMPLES])
    parsers[update].set_defaults(first_seed=FIRST_SEED_OF_DOCS, times=1)
    parsers[show].add_argument("only", nargs="+", choices=list(TABLES))
    add = parsers[quick].add_argument
    add("--only", nargs="+", choices=[*quick_groups(0), *full_groups(0)], help="groups of cases")
    add("--base", default="HEAD", help="a commit or a checkout")
    add("--by-case", action="store_true", help="give each case a row")
    add("--fresh", action="store_true", help="run the new side again, even if it is stored")
    return parser.parse_args()


if __name__ == "__main__":
    options = _arguments()
    with TemporaryDirectory() as scratch:
        try:
            sys.exit(options.command(options, Path(scratch)))
        except KeyboardInterrupt:
            sys.exit("Stopped. The finished trials are stored; run the command again to go on.")
