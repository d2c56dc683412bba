"""How `catsis init` finds a table's layout, and positions for variants that have none."""

import logging
import re
from dataclasses import replace
from pathlib import Path

from catsis.arrays import evenly
from catsis.cli.init.candidates import files_beside, others_beside
from catsis.cli.init.request import InitRequest, Stop
from catsis.errors import CatsisError, quietly
from catsis.io.formats.registry import file_format
from catsis.io.labels import NA, base_pair
from catsis.io.locate import suffix
from catsis.io.store.store import Store
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.dart import is_dart
from catsis.io.tables.headed_rows import read_headed
from catsis.io.tables.known_ids import phenotyped_ids
from catsis.io.tables.layout import describes_variants, sight_ids
from catsis.io.tables.variant_map import read_map, site_in_name

logger = logging.getLogger(__name__)
MAP_NAME = re.compile(r"(?<!hap)map|info|position", re.IGNORECASE)
LOOKED_AT = 2000
NEARLY_ALL = 0.9


def find_orientation(request: InitRequest, path: Path) -> InitRequest:
    """Look for the IDs of the given phenotypes, or else for those of any table beside the predictors."""
    told = request.table_settings.get("samples")
    if told and told != "rows":
        return request
    table = read_headed(path, request.options)
    if is_dart(table.names):
        return request
    for source in request.phenotypes or map(str, files_beside(path)):
        sighting = sight_ids(table, phenotyped_ids(replace(request.options, phenotypes=[source])))
        if told and sighting.in_header and sighting.in_rows and table.names[0] and not request.options.id:
            return request.finding("files", {path.name: {"id": table.names[0]}})
        if told:
            return request
        if sighting.in_header and sighting.in_rows:
            raise Stop(
                f"{path}: the IDs of {source} are in both its header and its rows, so either could be the samples.",
                [
                    (f"If it has a {way} for each sample", replace(request, samples=f"{way}s"))
                    for way in ("row", "column")
                ],
            )
        if sighting.in_header:
            logger.info("%s: has a column for each sample, as the IDs of %s are in its header.", path, source)
            return request.finding("samples", "columns")
        if sighting.in_rows:
            logger.info("%s: has a row for each sample, as the IDs of %s are in one of its columns.", path, source)
            return request
    if describes_variants(table) and not request.response and not told:
        logger.info("%s: has a column for each sample, as its rows have chromosomes and positions.", path)
        return request.finding("samples", "columns")
    return request


def _maps_beside(path: Path) -> list[Path]:
    return [other for other in others_beside(path) if MAP_NAME.search(other.name) or suffix(other) == ".bim"]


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
    is_settled = {"map", "positions_in_names"} & request.table_settings.keys()
    if is_settled or not file_format(path).takes_options:
        return request
    described = store.describe(evenly(store.predictors, LOOKED_AT))
    if any(each["chrom"] for each in described):
        return request
    names = [(each["coding"] or {}).get("column", each["id"]) for each in described]
    worths = {candidate: _worth(candidate, names, request.options) for candidate in _maps_beside(path)}
    if any(worths.values()):
        best = max(worths, key=worths.__getitem__)
        read_map(best, request.options)  # aloud, for what it says of the unit
        return request.guessing("map", str(best))
    sites = [site for site in map(site_in_name, names) if site]
    if len(sites) < NEARLY_ALL * len(names):
        logger.info("The predictors have no positions. If they are variants, --map FILE gives the plots and loci some.")
        return request
    first = sites[0]
    logger.info("Took positions from the names: %r is at %s on %s.", first.predictor, first.pos, first.chrom)
    return request.finding("positions_in_names", True)
