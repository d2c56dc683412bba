"""How `catsis init` finds a table's layout, and positions for variants that have none."""

import logging
import re
from pathlib import Path

from catsis.arrays import evenly
from catsis.cli.init.candidates import guided_options, others_beside
from catsis.cli.init.request import InitRequest
from catsis.errors import CatsisError, quietly
from catsis.io.formats.registry import file_format
from catsis.io.labels import NA, base_pair
from catsis.io.locate import suffix
from catsis.io.store.store import Store
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.dart import is_dart
from catsis.io.tables.headed_rows import read_headed
from catsis.io.tables.known_ids import phenotyped_ids
from catsis.io.tables.layout import describes_variants, is_turned, sight_ids
from catsis.io.tables.variant_map import read_map, site_in_name

logger = logging.getLogger(__name__)
MAP_NAME = re.compile(r"(?<!hap)map|info|position", re.IGNORECASE)
LOOKED_AT = 2000
NEARLY_ALL = 0.9


def find_orientation(request: InitRequest, path: Path) -> InitRequest:
    """Go by the phenotypes' IDs, or else by columns of chromosomes and positions."""
    options = guided_options(request, path).for_file(path)
    if "samples" in (*request.tables, *options.aimed):
        return request
    table = read_headed(path, options)
    known = phenotyped_ids(options)
    has_sites = describes_variants(table) and not request.settings.response and not sight_ids(table, known).in_rows
    if not is_dart(table.names) and (is_turned(table, options, known) or has_sites):
        return request.setting("tables.samples", "columns", "the predictor table has a column for each")
    return request


def _worth(candidate: Path, names: list[str], options: TableOptions) -> int:
    """Return 0 for a file that is no map of these variants, and most for one with physical positions."""
    try:
        with quietly():
            sites = read_map(candidate, options)
    except (CatsisError, OSError):
        return 0
    positions = [sites[name].pos for name in names if name in sites]
    if len(positions) < NEARLY_ALL * len(names):
        return 0
    if any(map(base_pair, positions)):
        return 3
    return 1 if set(positions) <= {NA, "0"} else 2


def find_positions(request: InitRequest, path: Path, store: Store) -> InitRequest:
    is_settled = {"map", "positions_in_names"} & request.tables.keys()
    if is_settled or not file_format(path).takes_options:
        return request
    described = store.describe(evenly(store.predictors, LOOKED_AT))
    if any(each["chrom"] for each in described):
        return request
    names = [(each["coding"] or {}).get("column", each["id"]) for each in described]
    maps = [other for other in others_beside(path) if MAP_NAME.search(other.name) or suffix(other) == ".bim"]
    worths = {candidate: _worth(candidate, names, request.options) for candidate in maps}
    if any(worths.values()):
        best = max(worths, key=worths.__getitem__)
        read_map(best, request.options)  # aloud, for what it says of the unit
        return request.guessing("tables.map", str(best))
    sites = [site for site in map(site_in_name, names) if site]
    if len(sites) < NEARLY_ALL * len(names):
        logger.info("The predictors have no positions. If they are variants, --map FILE gives the plots and loci some.")
        return request
    note = f"{sites[0].predictor!r} is at {sites[0].pos} on {sites[0].chrom}"
    logger.info("Took positions from the names: %s.", note)
    return request.setting("tables.positions_in_names", True, note)
